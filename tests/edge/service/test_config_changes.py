"""The journal says which keys of the config have changed."""

import math
import signal

from edge.storage import History
from tests.rig.daemon import Daemon
from tests.rig.servers import free_port

SECRETS = ("hunter2-old", "hunter2-new", "from-the-environment")


def test_a_reload_and_a_restart_journal_the_changed_keys_without_secrets(tmp_path):
    def more(password, rest=""):
        url = f"json://bot:{password}@127.0.0.1:{port}/${{HOOK}}"
        return f'[notifications.targets.chat]\nurl = "{url}"\npriorities = []\n{rest}'

    port, changed = free_port(), {"route": "alarms/history", "event": "config_changed"}
    daemon = Daemon(tmp_path, {"HOOK": SECRETS[2]})
    with daemon.configure(more(SECRETS[0])):
        daemon.wait_for(kind="unit")
        daemon.configure(more(SECRETS[1], "[diagnosis]\nleak_share = 0.02"), velocity=0.7)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for(**changed)
        daemon.config.write_text(f"# A comment is no change.\n{daemon.config.read_text()}")
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for(when=lambda _: daemon.log.count("Reloaded") == 2)
        assert daemon.stop(signal.SIGTERM) == 0
    with daemon.configure(more(SECRETS[1]), velocity=0.7):
        daemon.wait_for(when=lambda entry: "start" in entry["message"], **changed)
        assert daemon.stop(signal.SIGTERM) == 0
    journal = History(tmp_path / "state").alarms(0, math.inf)
    assert [x["message"] for x in journal if x["event"] == "config_changed"] == [
        "The config was changed at a reload: units.bed.velocity from 0.9 to 0.7; "
        "notifications.targets.chat.url was changed; diagnosis.leak_share = 0.02 was added.",
        "The config was changed before this start: diagnosis.leak_share = 0.02 was removed.",
    ]
    stored = b"".join(x.read_bytes() for x in (tmp_path / "state").rglob("*") if x.is_file())
    assert not [x for x in SECRETS if x.encode() in stored or x in daemon.log]
