"""Counted load cycles."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mechrel.arrays import Array, floats
from mechrel.errors import InputError
from mechrel.files.writing import plain
from mechrel.wording import number


@dataclass(frozen=True, repr=False)
class Cycles:
    """Each cycle's `range`, `mean` and `count` (0.5 for a half cycle).

    `start` and `end` are the samples of its two reversals, from 0; None for cycles that no signal holds.
    `residue` names how the reversals that close no cycle were counted: half, or repeat.
    """

    range: Array
    mean: Array
    count: Array
    start: Any = None
    end: Any = None
    residue: str | None = None

    @classmethod
    def blocks(cls, amplitude: ArrayLike, count: ArrayLike, mean: ArrayLike | None = None) -> "Cycles":
        """So many cycles at each amplitude."""
        amplitudes, counts = np.atleast_1d(floats(amplitude)), np.atleast_1d(floats(count))
        means = np.zeros(len(amplitudes)) if mean is None else np.atleast_1d(floats(mean))
        if not len(amplitudes) or not amplitudes.shape == counts.shape == means.shape:
            raise InputError("amplitude, count and mean must be lists of one length, with a value for each block.")
        if not (np.abs([amplitudes, counts, means]) < 1e100).all() or min(amplitudes.min(), counts.min()) < 0:
            raise InputError("amplitudes and counts must be finite, and cannot be negative.")
        return cls(2 * amplitudes, means, counts)

    @classmethod
    def joined(cls, parts: Iterable["Cycles"]) -> "Cycles":
        every = list(parts)
        names = ("range", "mean", "count", "start", "end")[: 5 if all(part.start is not None for part in every) else 3]
        return cls(
            **{name: np.concatenate([getattr(part, name) for part in every]) for name in names},
            residue=every[-1].residue,
        )

    @property
    def amplitude(self) -> Array:
        return self.range / 2

    @property
    def total(self) -> float:
        return float(self.count.sum())

    def __len__(self) -> int:
        return len(self.range)

    def to_dict(self) -> dict[str, Any]:
        result: dict[str, Any] = plain({name: value for name, value in vars(self).items() if value is not None})
        return result

    def __repr__(self) -> str:
        return (
            f"Cycles({self.total:,g} cycles, largest range {number(float(self.range.max(initial=0)))}, "
            f"residue={self.residue!r})"
        )


class Histogram:
    """Cycles gathered in constant memory. Each bin keeps its own average, so a sum of range^10 moves by under 1e-5."""

    def __init__(self, low: float, high: float, *, per_octave: int = 1024, octaves: int = 20, means: int = 48) -> None:
        """No cycle reaches below `low` or above `high`."""
        self._low, self._span, self._per_octave = low, (high - low) or 1.0, per_octave
        self._shape = (per_octave * octaves, means)
        self._sums = np.zeros((3, per_octave * octaves * means))

    def add(self, cycles: Cycles) -> None:
        with np.errstate(divide="ignore"):
            by_range = np.clip(-self._per_octave * np.log2(cycles.range / self._span), 0, self._shape[0] - 1).astype(
                np.intp
            )
        by_mean = np.clip((cycles.mean - self._low) / self._span * self._shape[1], 0, self._shape[1] - 1).astype(
            np.intp
        )
        bins = by_range * self._shape[1] + by_mean
        for sums, weights in zip(
            self._sums, (cycles.count, cycles.count * cycles.range, cycles.count * cycles.mean), strict=True
        ):
            np.add.at(sums, bins, weights)

    def cycles(self) -> Cycles:
        counts, ranges, means = self._sums[:, self._sums[0] > 0]
        return Cycles(ranges / counts, means / counts, counts)
