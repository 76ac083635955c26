"""The joint law of the variables, as a map from independent standard normal points."""

import copy
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mechrel.arrays import Array, floats
from mechrel.errors import InputError, located, require_known
from mechrel.probability.distribution import Distribution, finite
from mechrel.probability.nataf import normal_correlation
from mechrel.wording import quoted

Pair = tuple[str, str, float]


class Joint:
    """Marginals tied by a Gaussian copula. Points are arrays of shape (points, variables)."""

    def __init__(self, marginals: Mapping[str, Distribution], pairs: Iterable[Sequence[object]] = ()) -> None:
        self.marginals = dict(marginals)
        self.names = tuple(marginals)
        self.dimension = len(self.names)
        self.work = sum(marginal.work for marginal in marginals.values())
        self.pairs: list[Pair] = []
        self.correlation = np.eye(self.dimension)
        self._stated: set[frozenset[str]] = set()
        for pair in pairs:
            self._correlate(pair)
        self.factor = self._cholesky() if self.pairs else None

    def _correlate(self, pair: Sequence[object]) -> None:
        if isinstance(pair, str) or len(pair) != 3:
            raise InputError(f'{quoted(pair)} is not a pair. Write it as ["a", "b", 0.3].')
        first, second = str(pair[0]), str(pair[1])
        with located(f"[{first}, {second}]"):
            for name in (first, second):
                require_known(name, self.names, "variable")
            if first == second or frozenset((first, second)) in self._stated:
                raise InputError("name two different variables, and each pair only once.")
            pearson = finite("the correlation", pair[2])
            i, j = self.names.index(first), self.names.index(second)
            rho = normal_correlation(self.marginals[first], self.marginals[second], pearson)
        self.correlation[i, j] = self.correlation[j, i] = rho
        self._stated.add(frozenset((first, second)))
        self.pairs.append((first, second, pearson))

    def _cholesky(self) -> Array:
        try:
            return floats(np.linalg.cholesky(self.correlation))
        except np.linalg.LinAlgError:
            raise InputError(
                "these correlations contradict each other: no variables can have them all at once. "
                "Weaken the strongest, or add the pairs that they imply (a pair left out counts as 0)."
            ) from None

    def subset(self, names: Iterable[str]) -> "Joint":
        wanted = set(names)
        if wanted >= set(self.names):
            return self
        marginals = {name: marginal for name, marginal in self.marginals.items() if name in wanted}
        return Joint(marginals, [pair for pair in self.pairs if wanted.issuperset(pair[:2])])

    def with_marginal(self, name: str, marginal: Distribution) -> "Joint":
        """The same Pearson correlations with another distribution for one variable."""
        changed = copy.copy(self)
        changed.marginals, changed.correlation = self.marginals | {name: marginal}, self.correlation.copy()
        changed.work = self.work - self.marginals[name].work + marginal.work
        for first, second, pearson in (pairs := [pair for pair in self.pairs if name in pair[:2]]):
            i, j = self.names.index(first), self.names.index(second)
            rho = normal_correlation(changed.marginals[first], changed.marginals[second], pearson)
            changed.correlation[i, j] = changed.correlation[j, i] = rho
        changed.factor = changed._cholesky() if pairs else self.factor
        return changed

    def correlated(self, u: Array) -> Array:
        """Each variable's own standard normal value."""
        return u if self.factor is None else (self.factor @ u.T).T

    def to_physical(self, u: Array) -> dict[str, Array]:
        z = self.correlated(u)
        with np.errstate(all="ignore"):
            return {name: self.marginals[name].from_normal(z[:, i]) for i, name in enumerate(self.names)}

    def to_normal(self, values: Mapping[str, Array]) -> Array:
        z = np.column_stack([self.marginals[name].to_normal(values[name]) for name in self.names])
        z = np.clip(z, -37, 37)
        return z if self.factor is None else floats(np.linalg.solve(self.factor, z.T).T)

    def means(self) -> dict[str, Array]:
        return {name: np.array([marginal.mean]) for name, marginal in self.marginals.items()}

    @property
    def pearson(self) -> Array:
        """The correlation matrix of the physical variables."""
        matrix = np.eye(self.dimension)
        for first, second, value in self.pairs:
            i, j = self.names.index(first), self.names.index(second)
            matrix[i, j] = matrix[j, i] = value
        return matrix
