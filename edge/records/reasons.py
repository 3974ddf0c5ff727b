"""A text for each of many steps, which is worded only when it is read."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Text: TypeAlias = "str | Reasons | Callable[[int], str | None] | None"
"""The same for every step, or else a function of the step's position in its batch."""


def at(values: Any, step: int) -> Any:
    """One step's entry of an array, or a value that holds for every step."""
    return values[step] if isinstance(values, np.ndarray) and values.ndim else values


class Reasons:
    """A table of cases in their order of precedence: in which steps each holds, and its text.

    >>> why = Reasons((np.array([True, False, False]), "stopped"), (np.arange(3) < 2, "cold"))
    >>> [why(step) for step in range(3)], why.joined(0)
    (['stopped', 'cold', None], 'stopped; cold')

    Another table may stand in place of a case.
    """

    def __init__(self, *cases: "tuple[Any, Text] | Reasons") -> None:
        self._cases: list[tuple[Any, Text]] = []
        self.holds: Any = np.False_
        """In which steps any case does."""
        for case in cases:
            for where, text in case._cases if isinstance(case, Reasons) else [case]:
                if text is not None and np.count_nonzero(where):
                    self._cases.append((where, text))
                    self.holds = self.holds | where

    @classmethod
    def together(cls, *tables: "Reasons | None") -> "Reasons":
        """One text that joins what each of these tables says."""
        each = cls(*((table.holds, table) for table in tables if table))
        return cls((each.holds, each.joined))

    def __bool__(self) -> bool:
        return bool(self._cases)

    def __call__(self, step: int) -> str | None:
        """The text of the first case that holds."""
        for where, text in self._cases:
            if at(where, step):
                return worded(text, step)
        return None

    def texts(self, step: int) -> list[str]:
        """Of all that hold."""
        return list(filter(None, (worded(x, step) for where, x in self._cases if at(where, step))))

    def joined(self, step: int) -> str | None:
        return "; ".join(self.texts(step)) or None

    def only(self, where: Any) -> "Reasons":
        return Reasons(*((where & own, text) for own, text in self._cases))

    @property
    def chosen(self) -> Any:
        """The number of the first case that holds, counted from 1, or else 0."""
        chosen: Any = 0
        for number, (where, _) in reversed(list(enumerate(self._cases, 1))):
            chosen = np.where(where, number, chosen)
        return chosen

    def is_(self, text: str) -> Any:
        """In which steps the first case that holds has this text."""
        numbers = [number for number, case in enumerate(self._cases, 1) if case[1] == text]
        return np.isin(self.chosen, numbers) if numbers else np.False_


def worded(text: Text, step: int) -> str | None:
    return text(step) if callable(text) else text
