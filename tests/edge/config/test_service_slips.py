from edge.config.slips import likely_slips
from edge.config_file import parse_config
from tests.rig.two_boilers import TwoBoilers


def slips(**tables):
    return " ".join(likely_slips(parse_config(TwoBoilers().tables() | tables)))


def test_a_unit_that_no_crew_hears_of_is_named():
    east, anyone = {"url": "json://127.0.0.1:1/", "units": ["east"]}, {"url": "json://127.0.0.1:2/"}
    assert "gets the alarms of west" in slips(notifications={"targets": {"a": east}})
    assert "gets the alarms" not in slips(notifications={"targets": {"a": east, "b": anyone}})


def test_two_servers_on_one_port_are_named():
    modbus = {"listen": "127.0.0.1:15020", "registers": {"0": "heartbeat"}}
    assert "port 15020" in slips(outputs={"modbus": modbus}, web={"listen": "127.0.0.1:15020"})
    assert "port" not in slips(outputs={"modbus": modbus}, web={"listen": "127.0.0.1:15021"})
