"""The plain optimisation inside each cycle: least cost where no slack is negative, else the least shortfall."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from mechrel.arrays import Array, floats
from mechrel.design.space import Space

Score = Callable[[Array], Array]
"""For (designs, choices): a row for each design, with its cost and then its slacks. All are of the order of 1."""
TOLERANCE = 1e-4
_STEP = 1e-6


def shortfall(rows: Array) -> Array:
    return floats(np.maximum(-rows[..., 1:], 0).max(axis=-1, initial=0))


def best_of(score: Score, designs: Array) -> Array:
    rows = score(designs)
    return floats(designs[np.lexsort((rows[:, 0], np.maximum(shortfall(rows), TOLERANCE)))[0]])


def by_gradient(score: Score, space: Space, starts: Array) -> Array:
    """SLSQP from each start. Stock sizes stay as they are."""
    return best_of(score, np.array([each for start in starts for each in (start, _descend(score, space, start))]))


def _descend(score: Score, space: Space, start: Array) -> Array:
    free = ~space.is_stock
    if not free.any():
        return start
    seen: dict[tuple[bool, bytes], Array] = {}

    def designs(unit: Array) -> Array:
        rows = np.tile(start, (len(unit), 1))
        rows[:, free] = space.lower[free] + np.clip(unit, 0, 1) * (space.upper - space.lower)[free]
        return rows

    def values(unit: Array) -> Array:
        if (False, unit.tobytes()) not in seen:
            seen[False, unit.tobytes()] = score(designs(unit[None]))[0]
        return seen[False, unit.tobytes()]

    def slopes(unit: Array) -> Array:
        if (True, unit.tobytes()) not in seen:
            steps = np.where(unit > 0.5, -_STEP, _STEP)
            seen[True, unit.tobytes()] = (score(designs(unit + np.diag(steps))) - values(unit)).T / steps
        return seen[True, unit.tobytes()]

    def slsqp(cost: Any, gradient: Any, slack: Any, jacobian: Any, x: Array, bounds: list[Any]) -> Array:
        constraint = {"type": "ineq", "fun": slack, "jac": jacobian}
        options = {"maxiter": 80, "ftol": 1e-9}
        return floats(
            optimize.minimize(
                cost, x, jac=gradient, method="SLSQP", bounds=bounds, constraints=constraint, options=options
            ).x
        )

    def cheapest(unit: Array) -> Array:
        # SciPy wants contiguous gradients.
        return slsqp(
            lambda x: values(x)[0],
            lambda x: slopes(x)[0].copy(),
            lambda x: values(x)[1:],
            lambda x: slopes(x)[1:].copy(),
            unit,
            box,
        )

    box, origin = [(0, 1)] * int(free.sum()), space.to_unit(start)[free]
    unit = cheapest(origin)
    if shortfall(values(unit)) > TOLERANCE:
        # The last coordinate is a shortfall that every constraint is granted.
        unit = min((origin, unit), key=lambda each: float(shortfall(values(each))))
        size, last = float(shortfall(values(unit))) or 1.0, np.eye(len(box) + 1)[-1]
        unit = slsqp(
            lambda x: x[-1],
            lambda x: last,
            lambda x: values(x[:-1])[1:] / size + x[-1],
            lambda x: np.column_stack([slopes(x[:-1])[1:] / size, np.ones(len(values(x[:-1])) - 1)]),
            np.append(unit, 1.0),
            [*box, (-1e-3, None)],
        )[:-1]
        if shortfall(values(unit)) <= TOLERANCE and shortfall(values(improved := cheapest(unit))) <= TOLERANCE:
            unit = improved
    return floats(designs(np.nan_to_num(unit, nan=0.5)[None])[0])


def by_evolution(score: Score, space: Space, start: Array, rng: np.random.Generator, generations: int) -> Array:
    """A genetic search by pymoo. A stock size is a gene whose range is cut into one slice for each size."""
    from pymoo.config import Config

    Config.warnings["not_compiled"] = False
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    def decoded(genes: Array) -> Array:
        designs = space.from_unit(genes)
        for i, choice in enumerate(space.choices):
            if choice.sizes is not None:
                designs[:, i] = choice.sizes[
                    np.minimum(genes[:, i] * len(choice.sizes), len(choice.sizes) - 1).astype(int)
                ]
        return designs

    class Search(Problem):  # type: ignore[misc]
        def _evaluate(self, genes: Array, out: dict[str, Array], *arguments: Any, **keywords: Any) -> None:
            rows = score(decoded(genes))
            out["F"], out["G"] = rows[:, 0], shortfall(rows)

    population = int(np.clip(10 * len(start), 24, 100))
    genes = rng.random((population, len(start)))
    for i, choice in enumerate(space.choices):
        genes[0, i] = (
            space.to_unit(start)[i]
            if choice.sizes is None
            else (np.searchsorted(choice.sizes, start[i]) + 0.5) / len(choice.sizes)
        )
    found = minimize(
        Search(len(start), 1, 1, xl=0.0, xu=1.0),
        GA(population, genes),
        ("n_gen", generations),
        seed=int(rng.integers(2**31)),
    )
    best = best_of(score, decoded(found.pop.get("X")))
    # Evolution is slow to settle the last digits, and to tell neighbouring sizes apart when the rest must follow.
    for _ in range(20):
        polished = by_gradient(score, space, np.array([best, *_neighbours(space, best)]))
        if np.array_equal(polished[space.is_stock], best[space.is_stock]):
            break
        best = polished
    return polished


def _neighbours(space: Space, design: Array) -> list[Array]:
    """The designs with one stock size a step up or down."""
    found = []
    for i, choice in enumerate(space.choices):
        if choice.sizes is not None:
            place = int(np.searchsorted(choice.sizes, design[i]))
            found += [
                np.where(np.arange(len(design)) == i, size, design)
                for size in choice.sizes[max(place - 1, 0) : place + 2]
                if size != design[i]
            ]
    return found
