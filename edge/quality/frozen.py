"""A frozen waveform. Being steady is not enough: it should have moved."""

from dataclasses import dataclass

# A converter's last bit is far larger than this share of its reading.
_NO_NOISE = 1e-12


def is_flat(spread: float, level: float) -> bool:
    """Whether not even noise moves a signal."""
    return spread <= _NO_NOISE * abs(level)


@dataclass(slots=True)
class Frozen:
    """A signal is frozen once it has been flat for `patience` seconds while it should move."""

    patience: float
    seconds: float = 0.0

    def test(self, seconds: float, *, flat: bool, should_move: bool) -> bool:
        """Takes the next so many seconds."""
        self.seconds = self.seconds + seconds if flat and should_move else 0.0
        return self.seconds >= self.patience
