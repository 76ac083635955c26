"""Compiled generation of large samples. Importing this module loads Numba, which takes about a second.

Random bits come from SplitMix64 (Steele, Lea and Flood, 2014) as a function of a counter, so any block
can be drawn by any thread. Normals come from a ziggurat (Marsaglia and Tsang, 2000) whose common case
is a loop without branches, which the compiler vectorises.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mechrel.arrays import Array, floats
from mechrel.jit import compiled, inlined
from mechrel.probability.distribution import Distribution
from mechrel.probability.joint import Joint
from mechrel.probability.unbounded import Normal

_LAYERS = 1024
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_CHUNK = 512
_REACH = 8.5  # a draw beyond it has a chance of 2e-17
_CELLS = 2048


def _ziggurat_edges() -> Array:
    """Edges of layers of equal area under exp(-x^2/2), from the base, which includes the tail, up to 0."""

    def edges_from(tail: float) -> list[float]:
        height = math.exp(-tail * tail / 2)
        area = tail * height + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
        edges = [area / height, tail]
        while len(edges) <= _LAYERS and (height := height + area / edges[-1]) < 1:
            edges.append(math.sqrt(-2 * math.log(height)))
        return edges

    low, high = 3.0, 5.0
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (low, middle) if len(edges_from(middle)) > _LAYERS else (middle, high)
    return np.array([*edges_from(high)[:_LAYERS], 0.0])


_EDGES = _ziggurat_edges()


@inlined
def _bits(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inlined
def _signed_unit(bits: np.uint64) -> float:
    return float(np.int64(bits) >> 11) * 2.0**-52


@inlined
def _open_unit(bits: np.uint64) -> float:
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@compiled
def _finish_draw(bits: np.uint64, edges: Array) -> float:
    """The rare case: the draw fell outside its layer's inner rectangle."""
    state = _bits(bits ^ _GOLDEN)
    for _ in range(1000):
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        x = _signed_unit(bits) * float(edges[layer])
        if abs(x) < edges[layer + 1]:
            return x
        if layer == 0:
            for _ in range(1000):
                state += _GOLDEN + _GOLDEN
                beyond = -math.log(_open_unit(_bits(state - _GOLDEN))) / edges[1]
                if -2 * math.log(_open_unit(_bits(state))) > beyond * beyond:
                    return math.copysign(edges[1] + beyond, x)
        low, high = math.exp(-0.5 * edges[layer] ** 2), math.exp(-0.5 * edges[layer + 1] ** 2)
        state += _GOLDEN + _GOLDEN
        if low + _open_unit(_bits(state - _GOLDEN)) * (high - low) < math.exp(-0.5 * x * x):
            return x
        bits = _bits(state)
    return 0.0


@compiled
def _fill_normal(key: np.uint64, start: np.uint64, out: Array) -> None:
    outside = np.zeros(_CHUNK, np.uint8)
    words = outside.view(np.uint64)
    for offset in range(0, out.size, _CHUNK):
        chunk = out[offset : offset + _CHUNK]
        state = key + (start + np.uint64(offset)) * _GOLDEN
        for i in range(chunk.size):
            bits = _bits(state + np.uint64(i) * _GOLDEN)
            layer = bits & np.uint64(_LAYERS - 1)
            x = _signed_unit(bits) * _EDGES[layer]
            chunk[i] = x
            outside[i] = abs(x) >= _EDGES[layer + np.uint64(1)]
        for word in range(words.size):
            if words[word]:
                for i in range(8 * word, min(8 * word + 8, chunk.size)):
                    if outside[i]:
                        chunk[i] = _finish_draw(_bits(state + np.uint64(i) * _GOLDEN), _EDGES)


@compiled
def _transform(z: Array, lines: Array, tables: Array, table_of: NDArray[np.int64], x: Array) -> None:
    """Normal variables by their line, tabulated ones by their cubic pieces."""
    for variable in range(z.shape[0]):
        source, target = z[variable], x[variable]
        if table_of[variable] < 0:
            location, scale = lines[variable, 0], lines[variable, 1]
            for i in range(source.size):
                target[i] = location + scale * source[i]
        else:
            table = tables[table_of[variable]]
            for i in range(source.size):
                position = (min(max(source[i], -_REACH), _REACH) + _REACH) * (_CELLS / (2 * _REACH))
                cell = np.int64(position)
                t, at = position - cell, np.uint64(4 * cell)
                inner = table[at + np.uint64(2)] + t * table[at + np.uint64(3)]
                target[i] = table[at] + t * (table[at + np.uint64(1)] + t * inner)


def _cubic_pieces(marginal: Distribution) -> Array | None:
    """A table of `from_normal`, or None if it would shift any value by more than 1e-8 std of normal space."""
    step = 2 * _REACH / _CELLS
    starts = -_REACH + step * np.arange(_CELLS + 1)
    fractions = np.array([0, 0.25, 0.75, 1])
    values = marginal.from_normal(starts[:, None] + step * fractions)
    pieces = floats(np.linalg.solve(np.vander(fractions, increasing=True), (values - values[:, :1]).T).T)
    pieces[:, 0] += values[:, 0]
    exact = marginal.from_normal(starts + step / 2)
    allowed = 1e-8 * (values[:, 3] - values[:, 0]) / step + 8 * np.spacing(np.abs(exact))
    return pieces.ravel() if np.all(np.abs(pieces @ 0.5 ** np.arange(4) - exact) <= allowed) else None


class CompiledSampler:
    """Draws any block of an endless sample of `joint`. Safe to use from several threads."""

    def __init__(self, joint: Joint, key: int) -> None:
        self._joint, self._key = joint, np.uint64(key)
        self._lines = np.zeros((joint.dimension, 2))
        self._table_of = np.full(joint.dimension, -1, dtype=np.int64)
        self._exact: list[int] = []
        tables: list[Array] = []
        for i, marginal in enumerate(joint.marginals.values()):
            if isinstance(marginal, Normal):
                self._lines[i] = marginal.location, marginal.scale
            elif (table := _cubic_pieces(marginal)) is not None:
                self._table_of[i] = len(tables)
                tables.append(table)
            else:
                self._exact.append(i)
        self._tables = np.array(tables).reshape(len(tables), 4 * (_CELLS + 1))

    def draw(self, start: int, u: Array, x: Array) -> None:
        """Fill `u` and `x`, each (variables, points), with the points from number `start` on."""
        joint = self._joint
        _fill_normal(self._key, np.uint64(start * joint.dimension), u.reshape(-1))
        z = u if joint.factor is None else joint.factor @ u
        _transform(z, self._lines, self._tables, self._table_of, x)
        for i in self._exact:
            x[i] = joint.marginals[joint.names[i]].from_normal(z[i])
