"""A boiler with a topic for each tag: whether the service's cost follows the messages."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.performance import senders
from benchmarks.performance.figures import Figure, ratio
from benchmarks.performance.live import loads_of
from benchmarks.performance.processes import BEDWATCH, memory
from benchmarks.performance.releases import BASELINE, baseline_command, write_config
from edge.simulator.plant import Plant, PlantScenario
from tests.rig.daemon import Daemon
from tests.rig.servers import Mosquitto

_FEW, _MANY = 200, 2000
_TAGS_BESIDE_THE_TUBES = 16
_SETTLING_SECONDS = 3


class Form(NamedTuple):
    """How a gateway publishes, and how the source is told of it."""

    words: str
    dated: bool
    listed: bool
    on_change: bool


FORMS = (
    Form("bare numbers, by a wildcard", dated=False, listed=False, on_change=False),
    Form("`{v, t, q}`, in `channels`", dated=True, listed=True, on_change=False),
    Form("`{v, t, q}`, by a wildcard, `on_change`", dated=True, listed=False, on_change=True),
)


class _Outcome(NamedTuple):
    loads: list[float]
    lost: int
    memory: float


def topics(folder: Path, runs: int) -> Iterator[Figure]:
    """Each tag is sent once a second."""
    for number, form in enumerate(FORMS):
        few, many = _side_by_side(folder / f"{number}", (BEDWATCH,), form, runs)
        work = f"Service, {_MANY:,} topics of {form.words} ({many.memory:.0f} MiB)"
        lost = few.lost + many.lost
        yield ratio(work, many.loads, f"{_FEW} topics", few.loads, "% of a core", 12, lost=lost)
    # Apart from the others, since it may take a whole core.
    few, many = _side_by_side(folder / "older", baseline_command(folder), FORMS[0], runs)
    yield Figure(
        f"{BASELINE}, {_MANY:,} topics of {FORMS[0].words} ({many.memory:.0f} MiB)",
        f"{median(many.loads):.3g} % of a core, {many.lost} samples lost",
        f"{_FEW} topics: {median(few.loads):.3g} % of a core, {few.lost} samples lost",
        "",
        True,
    )


def _side_by_side(folder: Path, command: Sequence[str], form: Form, runs: int) -> list[_Outcome]:
    with ExitStack() as stack:
        sites = [site(stack, folder / f"{n}", command, form, n) for n in (_FEW, _MANY)]
        pids = [daemon.process.pid for daemon, _ in sites]
        sites[0][1].start()
        loads = loads_of(sites[1][1], pids, runs)
        for _, sender in sites:
            sender.finish()
        time.sleep(_SETTLING_SECONDS)
        lost = [_lost(daemon, sender.sent) for daemon, sender in sites]
        return list(map(_Outcome, loads, lost, map(memory, pids)))


def site(
    stack: ExitStack, folder: Path, command: Sequence[str], form: Form, count: int, **tables: Any
) -> tuple[Any, senders.Sender]:
    """A service that is connected to a broker of its own, and the sender for it."""
    plant = Plant(PlantScenario("boiler", interval=1, tubes=count - _TAGS_BESIDE_THE_TUBES))
    assert len(plant.columns) == count
    broker = stack.enter_context(Mosquitto(folder))
    names = {column: f"plant/{column}" for column in plant.columns}
    source: dict[str, Any] = {"type": "mqtt", "url": broker.url}
    source |= {"channels": names} if form.listed else {"topics": ["plant/#"]}
    source |= {"on_change": True} if form.on_change else {}
    daemon = Daemon(folder, command=command)
    tables |= {"sources": {"dcs": source}}
    write_config(daemon.config, plant.config_table() | tables, daemon.port)
    stack.enter_context(daemon).wait_for(component="source:dcs", up=True)
    encode = senders.tag_by_tag(list(names.values()), plant.run(120)[0].values, form.dated)
    write = stack.enter_context(senders.publishing(broker.port))
    return daemon, senders.Sender(encode, count, write)


def _lost(daemon: Any, sent: int) -> int:
    """Samples that were sent and never used."""
    source, monitor = (daemon.wait_for(component=name) for name in ("source:dcs", "monitor"))
    return int(sent - source["samples_read"] + monitor["samples_dropped"])
