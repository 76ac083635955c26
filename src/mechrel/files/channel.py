"""A recorded signal, which is read a chunk at a time so that its length does not matter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mechrel.arrays import Array, floats
from mechrel.files.table import Heading

CHUNK = 2**20


@dataclass(frozen=True)
class Channel:
    """`chunks` starts reading anew at each call. A gap in the record is NaN."""

    heading: Heading
    chunks: Callable[[], Iterator[Any]]
    time_step: float | None = None

    @property
    def name(self) -> str:
        return self.heading.name

    @property
    def unit(self) -> str | None:
        return self.heading.unit

    def values(self) -> Array:
        """All the samples at once."""
        return np.concatenate([np.empty(0), *map(floats, self.chunks())])


def sliced(values: Any) -> Callable[[], Iterator[Any]]:
    return lambda: (values[start : start + CHUNK] for start in range(0, len(values), CHUNK))
