"""Array types, and the one way in which a seed becomes a generator."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mechrel.errors import InputError

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def floats(values: Any) -> Array:
    return np.asarray(values, dtype=np.float64)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that adding an analysis never changes another."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return np.random.default_rng([int(seed), zlib.crc32(purpose.encode())])
