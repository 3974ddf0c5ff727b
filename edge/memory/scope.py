"""Makes parts, and stores, restores, resets and rewinds them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from edge.memory.parts import Hold, Kept, Lag, Latch, Mean, Peak, Timer, Total
from edge.samples import Mask

_Part = TypeVar("_Part", bound=Kept)
_Result = TypeVar("_Result")
_Plain = bool | float | str | None


class Scope:
    """One detector's parts. With `channels`, the last axis of each has an entry for each channel.

    They are stored by the channels' names, so a config may gain, lose or reorder channels.
    """

    def __init__(
        self, channels: Sequence[str] | None = None, stored: Mapping[str, Any] | None = None
    ) -> None:
        self._channels = None if channels is None else list(channels)
        self._stored = stored or {}
        self.forgets = True
        """Whether a channel's entries go when its sensor is replaced."""
        self.parts: dict[str, Kept] = {}
        self._attributes: dict[str, tuple[object, str, _Plain]] = {}

    def kept(self, name: str, initial: float = 0.0, *shape: int) -> Kept:
        return self._add(Kept, name, initial, shape)

    def hold(self, name: str, initial: float = np.nan, *shape: int) -> Hold:
        return self._add(Hold, name, initial, shape)

    def latch(self, name: str, initial: bool = False) -> Latch:
        return self._add(Latch, name, initial, ())

    def timer(self, name: str, initial: float = 0.0) -> Timer:
        return self._add(Timer, name, initial, ())

    def total(self, name: str, *shape: int) -> Total:
        return self._add(Total, name, 0.0, shape)

    def peak(self, name: str, *shape: int) -> Peak:
        return self._add(Peak, name, 0.0, shape)

    def lag(self, name: str, initial: float = np.nan, *shape: int) -> Lag:
        return self._add(Lag, name, initial, shape)

    def mean(self, name: str, *shape: int) -> Mean:
        return Mean(self.total(name, *shape), self.total(f"{name} weight", *shape))

    def attributes(self, owner: object, *names: str) -> None:
        """Stores plain attributes of an object that works one step at a time."""
        for name in names:
            self._attributes[name.lstrip("_")] = owner, name, getattr(owner, name)
            self._restore_attribute(name.lstrip("_"))

    def preset(self, name: str, values: Mapping[str, Any]) -> None:
        """Gives some channels of a part the values that an earlier release stored for them."""
        part = self.parts[name]
        part.value = part.value.copy()
        for at, channel in enumerate(self._channels or ()):
            if channel in values:
                part.value[..., at] = values[channel]

    def settle(self, run: Callable[[Mask], tuple[Mask, _Result]], guess: Mask) -> _Result:
        """Solves feedback from the step before, by running the parts again until it is consistent.

        `run` takes a mask for each step, and returns the one that its results imply. Each round
        corrects at least the first wrong step, and a guess that nothing changes is nearly always
        right at once.
        """
        rewind = _mark([self])
        while True:
            implied, result = run(guess)
            if np.array_equal(implied, guess):
                return result
            guess = implied
            rewind()

    def forget(self, channels: Collection[str]) -> bool:
        """Says whether anything was known of them."""
        theirs = np.array([name in channels for name in self._channels or ()], bool)
        was_known = False
        for part in self.parts.values() if theirs.any() and self.forgets else ():
            before, part.value = part.value, np.where(theirs, part.initial, part.value)
            was_known |= not np.array_equal(before, part.value, equal_nan=True)
        return was_known

    def stored(self) -> dict[str, Any]:
        """As JSON. A part that is as it began is left out."""
        stored = {
            name: np.where(np.isfinite(part.value), part.value, np.array(None)).tolist()
            for name, part in self.parts.items()
            if not np.array_equal(part.value, part.initial, equal_nan=True)
        }
        if stored and self._channels is not None:
            stored["channels"] = self._channels
        for name, (owner, attribute, initial) in self._attributes.items():
            if (value := getattr(owner, attribute)) != initial:
                stored[name] = value.item() if isinstance(value, np.generic) else value
        return stored

    def restore(self, stored: Mapping[str, Any]) -> None:
        """A part that is missing or does not fit begins anew."""
        self._stored = stored
        for name in self.parts:
            self._restore(name)
        for name in self._attributes:
            self._restore_attribute(name)

    def _add(self, kind: type[_Part], name: str, initial: float, shape: tuple[int, ...]) -> _Part:
        shape += () if self._channels is None else (len(self._channels),)
        part = self.parts[name] = kind(np.full(shape, initial))
        self._restore(name)
        return part

    def _restore(self, name: str) -> None:
        part = self.parts[name]
        part.value = part.initial
        with suppress(LookupError, TypeError, ValueError):
            stored, value = np.array(self._stored[name], float), part.initial.copy()
            if self._channels is None:
                value[...] = stored.reshape(value.shape)
            else:
                then = {channel: at for at, channel in enumerate(self._stored["channels"])}
                known = [channel in then for channel in self._channels]
                places = [then[channel] for channel in self._channels if channel in then]
                value[..., known] = stored.reshape(*value.shape[:-1], len(then))[..., places]
            part.value = np.where(np.isfinite(value), value, part.initial)

    def _restore_attribute(self, name: str) -> None:
        owner, attribute, initial = self._attributes[name]
        value = self._stored.get(name, initial)
        fits = isinstance(value, _Plain if initial is None else type(initial))
        setattr(owner, attribute, value if fits else initial)


class Memory:
    """The scopes that are stored together."""

    def __init__(self) -> None:
        self._scopes: dict[str, Scope] = {}
        self._stored: Mapping[str, Mapping[str, Any]] = {}

    def __bool__(self) -> bool:
        return bool(self._scopes)

    def scope(self, name: str, channels: Sequence[str] | None = None) -> Scope:
        assert name not in self._scopes
        scope = self._scopes[name] = Scope(channels, self._stored.get(name))
        return scope

    def mark(self) -> Callable[[], None]:
        """Gives a function that puts every part back to where it is now."""
        return _mark(self._scopes.values())

    def forget(self, channels: Collection[str]) -> bool:
        return sum(scope.forget(channels) for scope in self._scopes.values()) > 0

    def forget_shared(self) -> None:
        """All that is not by channel, since it may rest on any of them."""
        self._stored = {name: x for name, x in self._stored.items() if "channels" in x}
        for scope in self._scopes.values():
            if scope._channels is None:
                scope.restore({})

    def stored(self) -> dict[str, dict[str, Any]]:
        return {name: x for name, scope in self._scopes.items() if (x := scope.stored())}

    def restore(self, stored: Mapping[str, Mapping[str, Any]]) -> None:
        self._stored = stored
        for name, scope in self._scopes.items():
            scope.restore(stored.get(name, {}))


def _mark(scopes: Iterable[Scope]) -> Callable[[], None]:
    values = [(part, part.value) for scope in scopes for part in scope.parts.values()]

    def rewind() -> None:
        for part, value in values:
            part.value = value

    return rewind
