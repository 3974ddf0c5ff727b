"""Every baseline of one Monitor: those in use, those that were superseded, and their storage."""

import copy
import logging
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from edge.baselines import format_1
from edge.baselines.baseline import Baseline, Data, Place, UnitState
from edge.baselines.entry import PROGRESS, Cause, Entry
from edge.baselines.settings import differences, meaning
from edge.config import Config
from edge.config.quantities import ANY_UNIT
from edge.errors import InputError, LaterReleaseError
from edge.memory import Memory

_log = logging.getLogger(__name__)

_FORMAT = 2
# Of each baseline, the first that was superseded is kept for ever, and so many of the latest.
_LATEST_KEPT = 4

Where = tuple[str | None, str | None, str | None]
"""A unit, a surface and a station. None stands for all."""


class Baselines:
    """A stored entry that cannot be read is kept under "damaged", and the others load.

    `state` is what `state()` gave, and `evolving` what `memories()` and `evolving()` have since.
    """

    def __init__(
        self, config: Config, state: dict[str, Any] | None, evolving: list[Any] | None = None
    ) -> None:
        state = copy.deepcopy(state or {"format": _FORMAT, "lessons": []})
        self._config = config
        self._in_use: dict[tuple[str, Place], Baseline[Any]] = {}
        self._damaged: list[object] = state.get("damaged", [])
        self.set_aside = 0
        """How many entries were found damaged at this start."""
        self.memory_revision = 0
        """Changes when the memories are worth storing again."""
        self.news: list[dict[str, Any]] = []
        """Fields of entries for the journal, which the owners add and the Monitor takes."""
        self.sensor_resets: list[Callable[[str], bool]] = []
        """Owners add these. Each forgets a channel, and says whether it knew anything of it."""
        entries = self._read([*_entries_of(state), *copy.deepcopy(evolving or [])])
        self._unclaimed = {entry.key: (entry, stored) for entry, stored in entries}
        self._superseded = [entry for entry, _ in self._read(state.get("superseded", []))]
        self._replacements = 0

    def get(
        self,
        kind: type[Data],
        place: Place,
        required: float | None = None,
        fits: Callable[[Data], bool] = lambda data: True,
        /,
        **depends_on: object,
    ) -> Baseline[Data]:
        """The baseline that was learned with these settings, or else an empty one.

        Its `data` may be replaced between any two steps.
        """
        key, settings = (kind.topic, place), meaning(self._config, depends_on)
        required = required or self._config.analysis.baseline
        baseline = Baseline(place, required, settings, tuple(depends_on), fits, kind())
        self._in_use[key] = baseline
        if key not in self._unclaimed:
            return baseline
        entry, stored = self._unclaimed.pop(key)
        try:
            if conflicts := self._conflicts(baseline, entry):
                self._follow_edit(baseline, entry, f"the config changed: {', '.join(conflicts)}")
            else:
                self._adopt(baseline, entry)
        except ValueError as error:
            self._set_aside(stored, error)
            self._begin_anew(baseline, "Learned anew because the stored baseline was damaged")
        return baseline

    def memory(self, unit: str) -> Memory:
        """What a unit's stages carry from step to step, apart from what they learn."""
        known = self._in_use.get((UnitState.topic, Place(unit)))
        return (known or self.get(UnitState, Place(unit))).memory

    def memories(self) -> list[dict[str, Any]]:
        """The entries that have a memory, and are not among the `evolving()`."""
        entries = (Entry.of(x) for x in self._in_use.values() if x.memory and not x.data.evolves)
        return [entry.stored() for entry in entries]

    @property
    def revision(self) -> int:
        return self.memory_revision + sum(baseline.revision for baseline in self._in_use.values())

    @property
    def settled_revision(self) -> int:
        """Changes when it is not enough to store `evolving()`."""
        settled = (x for x in self._in_use.values() if not x.data.evolves)
        return self._replacements + sum(baseline.revision for baseline in settled)

    def state(self) -> dict[str, Any]:
        """Baselines of things that are no longer configured are kept, in case they come back."""
        entries = [*map(Entry.of, self._in_use.values()), *(x for x, _ in self._unclaimed.values())]
        state = {"format": _FORMAT, "lessons": [entry.stored() for entry in entries]}
        if self._superseded:
            state["superseded"] = [entry.stored() for entry in self._superseded]
        if self._damaged:
            state["damaged"] = copy.deepcopy(self._damaged)
        return state

    def evolving(self) -> list[dict[str, Any]]:
        """The small part of the state that keeps changing."""
        return [Entry.of(x).stored() for x in self._in_use.values() if x.data.evolves]

    def describe(self) -> list[dict[str, Any]]:
        return [
            {
                "topic": topic,
                **place._asdict(),
                "state": "ready" if baseline.ready else "learning",
                "progress": baseline.progress,
                "since": baseline.since,
                "detail": baseline.description,
            }
            for (topic, place), baseline in self._in_use.items()
            if baseline.data.shown
        ]

    def describe_superseded(self) -> list[dict[str, Any]]:
        return [
            {
                "id": entry.id,
                "topic": entry.topic,
                **entry.place._asdict(),
                "since": entry.since,
                "detail": ". ".join(filter(None, (entry.data.get("summary"), entry.why))),
            }
            for entry in self._superseded
        ]

    def reset(self, where: Where) -> int:
        """Learns anew all that is at or within a place. Returns how many baselines that is."""
        count = 0
        for baseline in self._replaceable(where):
            self._keep(Entry.of(baseline), "reset", "Superseded by a reset")
            self._begin_anew(baseline, "Learned anew after a reset")
            count += baseline.data.shown
        units = [x for x in self._config.units if where[0] in (None, x) and not any(where[1:])]
        channels = {name for unit in units for name in self._config.channels_of(unit)}
        for baseline in self._in_use.values():
            if isinstance(baseline.data, UnitState):
                baseline.revision += baseline.memory.forget(channels)
        return count

    def reset_sensor(self, channel: str) -> bool:
        """Forgets one sensor, and says whether anything had been learned about it."""
        config, why = self._config, f"Superseded by a reset of {channel}"
        before = [(x, x.revision, Entry.of(x)) for x in self._in_use.values() if x.data.shown]
        affected = [name for name in config.rows if channel in config.with_parts(name)]
        known = [forget(name) for forget in self.sensor_resets for name in affected]
        for baseline in self._in_use.values():
            known.append(baseline.memory.forget(affected))
            baseline.revision += known[-1]
        for baseline, revision, entry in before:
            if baseline.revision != revision:
                self._keep(entry, "reset", why)
        self._replacements += 1
        # Nothing is learned about a contact or a bare number, although its latest state is kept.
        quantity = config.quantities.get(channel)
        return any(known) and not (quantity and quantity.unit == ANY_UNIT)

    def restore(self, where: Where, id: int | None) -> int:
        """Brings back one superseded baseline, or the latest of each that suits the config."""
        count, refusal = 0, None
        for baseline in self._replaceable(where):
            for entry in self._former(baseline):
                if id not in (None, entry.id):
                    continue
                if id is None and (conflicts := self._conflicts(baseline, entry)):
                    refusal = (
                        f"Baseline {entry.id} was learned with another {', '.join(conflicts)}. "
                        "Correct the config, or restore it by its id if it holds all the same."
                    )
                    continue
                self._superseded.remove(entry)
                self._replace(baseline, entry, "restore", "Restored")
                count += baseline.data.shown
                break
        if not count:
            which = "of this place" if id is None else f"{id} of anything in the config"
            raise InputError(refusal or f"There is no superseded baseline {which}.")
        return count

    def export(self) -> dict[str, Any]:
        """The baselines that are ready, for `take_over`."""
        ready = (baseline for baseline in self._replaceable((None, None, None)) if baseline.ready)
        return {"format": _FORMAT, "lessons": [Entry.of(baseline).stored() for baseline in ready]}

    def take_over(self, exported: Any, where: Where) -> tuple[int, list[str]]:
        """Imports baselines. Returns how many it took, and why it left each of the others."""
        try:
            entries = [Entry.model_validate(x) for x in _entries_of(copy.deepcopy(exported))]
        except (ValidationError, LookupError, TypeError):
            raise InputError("This is not an export of Bedwatch's baselines.") from None
        count, left = 0, []
        for entry in entries:
            name = f"{' / '.join(filter(None, entry.place))} ({entry.topic})"
            if (baseline := self._in_use.get(entry.key)) is None:
                left.append(f"{name} is not in the config.")
            elif entry.ready and baseline in self._replaceable(where):
                try:
                    if conflicts := self._conflicts(baseline, entry):
                        left.append(f"{name} was learned with another {', '.join(conflicts)}.")
                        continue
                except ValueError:
                    left.append(f"{name} is damaged.")
                    continue
                self._replace(baseline, entry, "import", "Imported")
                count += baseline.data.shown
        return count, left

    def _read(self, stored: list[Any]) -> list[tuple[Entry, Any]]:
        entries = []
        for each in stored:
            try:
                entries.append((Entry.model_validate(each), each))
            except ValueError as error:
                self._set_aside(each, error)
        return entries

    def _replaceable(self, where: Where) -> list[Baseline[Any]]:
        return [
            baseline
            for baseline in self._in_use.values()
            if all(part in (None, own) for part, own in zip(where, baseline.place, strict=False))
            if not baseline.data.permanent
        ]

    def _former(self, baseline: Baseline[Any]) -> list[Entry]:
        """Those that it has superseded and that can be read, the latest first."""
        key, readable = (baseline.data.topic, baseline.place), []
        for entry in (entry for entry in reversed(self._superseded) if entry.key == key):
            try:
                self._conflicts(baseline, entry)
                readable.append(entry)
            except ValueError as error:
                _log.warning("Superseded baseline %s is damaged: %r", entry.id, error)
        return readable

    def _edits(self, baseline: Baseline[Any], entry: Entry) -> dict[str, tuple[object, object]]:
        """By path, what each setting was that has changed since, and what it is."""
        before, now = entry.settings, baseline.settings
        if entry.settings_as_written:
            before = format_1.meaning_of(before, self._config, now, baseline.paths)
        changed = differences(self._config, before, now)
        return {path: (before.get(path), now.get(path)) for path in changed}

    def _conflicts(self, baseline: Baseline[Any], entry: Entry) -> list[str]:
        """The settings for which an entry does not hold. Raises ValueError if it is damaged."""
        data = type(baseline.data).model_validate(entry.data)
        edits = {} if data.permanent else self._edits(baseline, entry)
        conflicts = [path for path, values in edits.items() if not data.outlives(path, *values)]
        incomplete = entry.ready and not (data.is_complete and entry.seconds)
        if not conflicts and (incomplete or not baseline.fits(data)):
            raise ValueError("its values are incomplete")
        return conflicts

    def _adopt(self, baseline: Baseline[Any], entry: Entry) -> None:
        vars(baseline).update({name: getattr(entry, name) for name in PROGRESS})
        baseline.data = type(baseline.data).model_validate(copy.deepcopy(entry.data))
        baseline.memory.restore(entry.memory)
        baseline.edited |= bool(self._edits(baseline, entry))

    def _follow_edit(self, baseline: Baseline[Any], entry: Entry, why: str) -> None:
        """An edit that is undone brings back the baseline that it had superseded."""
        undone = (x for x in self._former(baseline) if x.cause == "edit")
        if earlier := next((x for x in undone if not self._conflicts(baseline, x)), None):
            self._superseded.remove(earlier)
            self._replace(baseline, earlier, "edit", f"Restored because {why}")
        else:
            self._begin_anew(baseline, f"Learned anew because {why}")
        self._keep(entry, "edit", f"Superseded because {why}")

    def _begin_anew(self, baseline: Baseline[Any], why: str) -> None:
        baseline.reset(why)
        baseline.replaced = why
        self._replacements += 1

    def _replace(self, baseline: Baseline[Any], entry: Entry, cause: Cause, why: str) -> None:
        self._keep(Entry.of(baseline), cause, f"Superseded by a later {cause}")
        self._begin_anew(baseline, why)
        self._adopt(baseline, entry)
        baseline.detail = baseline.replaced = why

    def _keep(self, entry: Entry, cause: Cause, why: str) -> None:
        if not entry.ready:
            return
        id = 1 + max((other.id or 0 for other in self._superseded), default=0)
        self._superseded.append(entry.model_copy(update={"id": id, "cause": cause, "why": why}))
        for old in [other for other in self._superseded if other.key == entry.key][1:-_LATEST_KEPT]:
            self._superseded.remove(old)

    def _set_aside(self, entry: object, error: Exception) -> None:
        _log.warning("A stored baseline is damaged, and was set aside: %r", error)
        self._damaged.append(entry)
        self.set_aside += 1


def _entries_of(state: dict[str, Any]) -> list[Any]:
    if state["format"] > _FORMAT:
        raise LaterReleaseError("The stored baselines come from a later release: upgrade Bedwatch.")
    return list(format_1.migrated(state["lessons"]) if state["format"] == 1 else state["lessons"])
