import time

import numpy as np
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from edge.samples import BAD
from edge.sources.held import last_samples
from edge.sources.host_clock import HostClock
from edge.sources.sparkplug import SparkplugHost
from firmware_bridge import Tally
from tests.rig.links import HurriedClock, Running, samples_of
from tests.rig.mqtt import mqtt, send
from tests.rig.servers import wait_for
from tests.rig.sparkplug import EdgeNode, Payload, metric


def sparkplug(broker, **keys):
    return mqtt(broker, **{"topics": ["spBv1.0/works/#"]} | keys)


class Commands:
    """Listens to what the nodes are told."""

    def __init__(self, broker):
        self._broker, self._heard, ready = broker, [], []
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.on_message = lambda _, __, message: self._heard.append(message)
        self._client.on_subscribe = lambda *_: ready.append(True)
        self._client.connect("127.0.0.1", broker.port)
        self._client.subscribe([("spBv1.0/works/NCMD/#", 0), ("end", 0)])
        wait_for(lambda: self._client.loop(0.01) or ready)

    def all(self):
        send(self._broker, ("end", ""))
        wait_for(lambda: self._client.loop(0.01) or "end" in [m.topic for m in self._heard])
        self._client.disconnect()
        return self._heard[:-1]


def test_metrics_go_by_name_hold_while_their_node_lives_and_end_with_it(mosquitto):
    node = EdgeNode()
    with Running(sparkplug(mosquitto), ["TB", "K1/TW"], HurriedClock()) as running:
        running.until(up=True)
        send(mosquitto, node.birth({"TB": 850.0}), node.birth({"TW": 250.0}, "K1"))
        send(
            mosquitto, node.data({"TW": 900.0}, "K1", is_historical=True), node.data({"TB": 851.0})
        )
        running.until_value("TB", 851)
        running.until(samples_dropped=1, detail="historical")
        running.clock.skipped += 3600
        running.until_repeated("K1/TW", 250)
        send(mosquitto, node.death("K1"))
        running.until_gap("K1/TW")
        running.until(up=True, detail="K1 of the Sparkplug node works/edge is offline")
        send(mosquitto, node.death())
        running.until_gap("TB")
        running.until(up=False, detail="its node is offline")
        send(
            mosquitto,
            node.birth({"other": 1.0, "TB": 852.0}),
            node.data({"other": 2.0, "TB": 853.0}),
        )
        running.until_value("TB", 853)
        running.until(up=True)
    assert dict(running.source.senders) == {"TB": "works/edge", "K1/TW": "works/edge/K1"}
    assert (set(running.values("TB")), set(running.values("K1/TW"))) == (
        {850, 851, 852, 853},
        {250},
    )


@pytest.mark.parametrize("rebirth", [False, True])
def test_joining_after_the_birth_is_explained_and_a_rebirth_is_asked_only_if_set(
    mosquitto, rebirth
):
    node, commands = EdgeNode(), Commands(mosquitto)
    node.birth({"TB": 850.0})
    with Running(sparkplug(mosquitto, rebirth=rebirth), ["TB"]) as running:
        running.until(up=True)
        send(mosquitto, node.data({"TB": 851.0}))
        running.until(up=False, detail="or set rebirth = true")
        assert not running.values("TB")
        send(mosquitto, node.birth({"TB": 852.0}))
        assert "rebirth" not in running.until(up=True, samples_read=1)["detail"]
    asked = [(m.topic, *Payload.FromString(m.payload).metrics) for m in commands.all()]
    assert [(topic, m.name, m.datatype, m.boolean_value) for topic, m in asked] == [
        ("spBv1.0/works/NCMD/edge", "Node Control/Rebirth", 11, True)
    ] * rebirth


def test_a_subscription_to_one_devices_data_still_hears_births_and_deaths(mosquitto):
    node = EdgeNode()
    with Running(sparkplug(mosquitto, topics=["spBv1.0/works/DDATA/edge/K1"]), ["TW"]) as running:
        running.until(up=True)
        send(mosquitto, node.birth({}), node.birth({"TW": 250.0}, "K1"), node.death())
        running.until_gap("TW")
    assert running.values("TW") == [250]


def test_a_fast_backlog_between_live_values_is_never_used(mosquitto):
    clock = HurriedClock()
    node, start = EdgeNode(now=clock.now), clock.now()
    with Running(sparkplug(mosquitto), ["TB", "TW"], clock) as running:
        running.until(up=True)
        send(mosquitto, node.birth({"TB": 850.0, "TW": 250.0}))
        for count in range(1, 11):
            clock.skipped += 9.5
            date = round(1000 * (start - 3600 + 350 * count))
            send(mosquitto, node.data({"TW": 340.0}, timestamp=date), node.data({"TB": 851.0}))
            running.until(samples_dropped=count, detail="a backlog")
        running.until_repeated("TW", 250)
        send(mosquitto, node.data({"TW": 251.0}))
        running.until_value("TW", 251)
    assert set(running.values("TW")) == {250, 251}


def instance(*members, **fields):
    return metric(None, template_value={"metrics": members}, **fields)


@pytest.mark.parametrize("second", [3, 1], ids=["unique in the node", "unique in the template"])
def test_the_members_of_a_template_come_by_alias(mosquitto, second):
    node = EdgeNode()
    inner = instance(metric(250.0, name="PV", alias=second), name="Wall", alias=2)
    birth = [
        instance(metric(850.0, name="PV", alias=1), name="Bed", alias=10),
        instance(inner, name="Tube", alias=11),
    ]
    changes = [
        instance(metric(851.0, alias=1), alias=10),
        instance(instance(metric(340.0, alias=second), alias=2), name="Tube"),
    ]
    with Running(sparkplug(mosquitto), ["Bed/PV", "Tube/Wall/PV"]) as running:
        running.until(up=True)
        send(mosquitto, node.message("NBIRTH", birth), node.message("NDATA", changes))
        running.until(samples_read=4, rejected=0)
    assert (running.values("Bed/PV")[-1], running.values("Tube/Wall/PV")[-1]) == (851, 340)


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_every_value_of_one_metric_in_a_message_is_a_sample_at_its_own_time(mosquitto, order):
    node, first = EdgeNode(now=lambda: time.time() - 1.5), round(1000 * time.time()) - 1000
    birth = node.birth({"DP": 5000.0})
    series = [metric(float(n), alias=0, timestamp=first + 20 * n) for n in range(50)]
    with Running(sparkplug(mosquitto), ["DP"]) as running:
        running.until(up=True)
        send(mosquitto, birth, node.message("NDATA", series[::order]))
        running.until(samples_read=51, samples_dropped=0)
    times, values = samples_of(running.blocks, "DP")
    assert values[1:51].tolist() == list(range(50))
    assert np.diff(times[1:51]) == pytest.approx(0.02, abs=1e-4)


@pytest.mark.parametrize("device", [None, "K1"])
def test_a_birth_over_the_limit_is_explained_and_asked_for_ever_more_seldom(mosquitto, device):
    clock, commands = HurriedClock(), Commands(mosquitto)
    node, too_many = EdgeNode(now=clock.now), {f"m{n}": 0.0 for n in range(16385)}
    with Running(sparkplug(mosquitto, rebirth=True), ["TW"], clock) as running:
        running.until(up=True)
        send(mosquitto, *([node.birth({})] if device else []), node.birth({"TW": 250.0}, device))
        running.until_value("TW", 250)
        send(mosquitto, node.birth(too_many | {"TW": 340.0}, device))
        rejected = running.until(detail="cannot be read: a payload with over 16384")["rejected"]
        running.until_gap("TW")
        for count in range(1, 8):
            clock.skipped += 11
            send(mosquitto, node.data({"TW": 341.0}, device))
            running.until(rejected=rejected + count, detail="over 16384 metrics")
    assert len(commands.all()) in (3, 4)  # At 0, 11 and 33 s, and just as the test ends at 77 s.


class Host:
    """Keeps the latest value of each column."""

    def __init__(self, *columns):
        self.tally, self.latest, self.now = Tally(), {}, time.time()
        self.node = EdgeNode(now=lambda: self.now)
        naming = {column: column for column in columns}.get
        self.host = SparkplugHost(naming, {"fan"}, self.tally, HostClock())

    def take(self, *messages, wait=0.0):
        blocks = [block for message in messages for block in self.host.take(*message, self.now)]
        self.now += wait
        for block in blocks + self.host.due(self.now):
            self.latest |= {column: value for column, _, value in last_samples(block)}
        return self.latest


@pytest.mark.parametrize(
    ("fields", "value"),
    [
        ({"datatype": 1, "int_value": 0xFB}, -5),
        ({"datatype": 2, "int_value": 0xFFFB}, -5),
        ({"datatype": 2, "int_value": 0xFFFFFFFB}, -5),
        ({"datatype": 4, "long_value": 2**64 - 5}, -5),
        ({"datatype": 6, "int_value": 0xFFFB}, 65531),
        ({"datatype": 9, "float_value": 0.25}, 0.25),
        ({"datatype": 9, "float_value": 0.25, "quality": 192}, 0.25),
        ({"datatype": 9, "float_value": 0.25, "quality": 500}, BAD),
        ({"datatype": 9, "float_value": 0.25, "quality": 0}, BAD),
        ({"datatype": 9, "float_value": float("nan")}, BAD),
        ({"datatype": 9, "is_null": True}, BAD),
        ({"datatype": 11, "boolean_value": True}, BAD),
        ({"datatype": 12, "string_value": "open"}, BAD),
    ],
)
def test_a_value_is_read_by_the_type_that_its_birth_gave(fields, value):
    node, data = EdgeNode(), {key: fields[key] for key in fields.keys() - {"datatype"}}
    birth = metric(None, name="T", alias=1, datatype=fields["datatype"], int_value=1)
    messages = (
        node.message("NBIRTH", [birth]),
        node.message("NDATA", [metric(None, alias=1, **data)]),
    )
    assert Host("T").take(*messages) == {"T": value}


def test_the_members_of_a_template_are_metrics_and_its_definition_is_not():
    def template(value, **fields):
        return {"metrics": [metric(value, name="PV")], **fields}

    birth = [
        metric(None, name="Loop", template_value=template(0.0, is_definition=True)),
        metric(None, name="TE101", alias=4, template_value=template(850.0)),
    ]
    node, host = EdgeNode(), Host("Loop/PV", "TE101/PV")
    assert host.take(node.message("NBIRTH", birth)) == {"TE101/PV": 850}
    change = metric(None, alias=4, template_value=template(851.0))
    assert host.take(node.message("NDATA", [change])) == {"TE101/PV": 851}


def test_a_name_that_two_devices_have_needs_its_device():
    node, host = EdgeNode(), Host("T", "K2/T")
    births = node.birth({}), node.birth({"T": 850.0}, "K1"), node.birth({"T": 30.0}, "K2")
    assert host.take(*births, node.data({"T": 851.0}, "K1")) == {"T": BAD, "K2/T": 30}
    assert "'K1/T' or 'K2/T'" in host.tally.complaint


def test_the_late_death_of_an_earlier_session_ends_nothing():
    node = EdgeNode()
    first, death = node.birth({"T": 850.0}), node.death()
    assert Host("T").take(first, node.birth({"T": 851.0}), death) == {"T": 851}


def test_swapped_and_doubled_messages_are_put_right_also_where_the_count_wraps():
    node, host = EdgeNode(), Host("T")
    host.take(node.birth({"T": 0.0}), *(node.data({"T": float(n)}) for n in range(1, 255)))
    one, two = node.data({"T": 255.0}), node.data({"T": 256.0})
    assert host.take(two, one, one, wait=5) == {"T": 256}
    assert host.tally.rejected == 0


@pytest.mark.parametrize(("seq", "value"), [(11, 3), (12, BAD), (1, BAD), (99, BAD)])
def test_a_loss_ends_the_held_values_and_the_aliases_too_if_it_may_hide_a_birth(seq, value):
    node, host = EdgeNode(), Host("steady", "lively")
    host.take(node.birth({"steady": 1.0, "lively": 2.0}), *(node.data({}) for _ in range(9)))
    node.seq = seq
    assert host.take(node.data({"lively": 3.0}), wait=5) == {"steady": BAD, "lively": value}


def test_a_backlog_that_is_not_marked_as_historical_is_known_by_its_dates():
    node, host = EdgeNode(), Host("T")
    birth = node.birth({"T": 250.0})
    old = node.data({"T": 900.0}, timestamp=round(1000 * (time.time() - 3600)))
    assert host.take(birth, old) == {"T": 250}
    assert host.tally.lost == 1


def walls_shown(date_of, *, live_bed, birth_age=0):
    """What the wall shows in each of 200 s, in which it is sent as 340 with these dates."""
    host, shown = Host("TB", "TW"), []
    start, node = host.now, host.node
    wall = metric(250.0, name="TW", timestamp=round(1000 * (start - birth_age)))
    host.take(node.message("NBIRTH", [metric(850.0, name="TB"), wall]), wait=5)
    for second in range(200):
        wall = metric(340.0, name="TW", timestamp=round(1000 * (start + date_of(second))))
        metrics = [wall, *[metric(851.0, name="TB")] * live_bed]
        shown.append(host.take(node.message("NDATA", metrics), wait=1)["TW"])
    return shown


@pytest.mark.parametrize("live_bed", [False, True])
@pytest.mark.parametrize("pace", [0, 2, 17, -5])
def test_a_backlog_is_never_used_at_any_other_pace_than_the_clocks(pace, live_bed):
    assert set(walls_shown(lambda n: pace * n - 3600, live_bed=live_bed)) == {250}


@pytest.mark.parametrize(("live_bed", "then"), [(False, 340), (True, BAD)])
def test_old_dates_that_keep_pace_are_a_clock_set_back_only_if_nothing_is_live(live_bed, then):
    assert walls_shown(lambda n: n - 3600, live_bed=live_bed) == [250] * 60 + [then] * 140


@pytest.mark.parametrize("behind", [3600, -3600])
def test_a_metric_whose_birth_shows_a_wrong_clock_is_used_at_once(behind):
    assert set(walls_shown(lambda n: n + 5 - behind, live_bed=True, birth_age=behind)) == {340}


def test_a_change_that_comes_too_late_still_ends_the_value_before_it():
    host = Host("T")
    host.take(host.node.birth({"T": 250.0}), wait=600)
    late = host.node.data({"T": 340.0}, timestamp=round(1000 * (host.now - 300)))
    assert host.take(late) == {"T": BAD}


def test_a_quality_may_change_under_the_old_date():
    host = Host("T")
    date = round(1000 * host.now)
    host.take(host.node.birth({"T": 250.0}), wait=600)
    assert host.take(host.node.data({"T": 250.0}, timestamp=date, quality=0)) == {"T": BAD}
    assert host.take(host.node.data({"T": 250.0}, timestamp=date, quality=192)) == {"T": 250}


def test_a_member_may_come_without_its_template():
    node, birth = EdgeNode(), instance(metric(250.0, name="PV", alias=1), name="Wall", alias=2)
    messages = node.message("NBIRTH", [birth]), node.message("NDATA", [metric(340.0, alias=1)])
    assert Host("Wall/PV").take(*messages) == {"Wall/PV": 340}


@pytest.mark.parametrize("aliases", [({}, {}), ({"alias": 1}, {"alias": 1})], ids=["none", "one"])
def test_a_value_without_a_sure_name_ends_those_that_it_may_have_changed(aliases):
    node, host = EdgeNode(), Host("Wall/PV", "TB")
    members = metric(250.0, name="PV", **aliases[0]), metric(300.0, name="SP", **aliases[1])
    birth = [instance(*members, name="Wall", alias=2), metric(850.0, name="TB", alias=3)]
    change = (
        node.message("NBIRTH", birth),
        node.message("NDATA", [instance(metric(340.0, alias=1), alias=2)]),
    )
    assert host.take(*change) == {"Wall/PV": BAD, "TB": 850}


def test_requests_that_do_not_help_back_off_and_a_later_need_is_met_at_once():
    host, asked = Host("T"), []
    node, start = host.node, host.now
    for second in range(3000):
        if second < 2000 or second == 2999:
            host.take(node.message("NDATA", [metric(1.0, alias=99)]))
        if host.host.rebirths_due(host.now):
            asked.append(second)
        if second in (*asked[-1:], 2000):
            host.take(node.birth({"T": 250.0}))
        host.now = start + second + 1
    assert asked == [0, 10, 30, 70, 150, 310, 630, 1230, 1830, 2999]


def nested(depth):
    inner = {"template_value": {"metrics": [nested(depth - 1)]}} if depth else {}
    return metric(None, name="in", **inner)


@pytest.mark.parametrize(
    ("payload", "complaint"),
    [
        (b'{"T": 1}', "not Sparkplug B"),
        (Payload(body=bytes(2**22)), "over 4194304 bytes"),
        (Payload(metrics=[nested(8)]), "nested over 8 deep"),
        (b"\x12\x00" * 16385, "over 16384 metrics"),
        (Payload(uuid="SPBV1.0_COMPRESSED"), "turn compression off"),
    ],
    ids=range(5),
)
def test_a_bad_payload_is_refused_with_its_cause(payload, complaint):
    content = payload if isinstance(payload, bytes) else payload.SerializeToString()
    host = Host("T")
    assert host.take(("spBv1.0/works/NBIRTH/edge", content)) == {}
    assert complaint in host.tally.complaint
