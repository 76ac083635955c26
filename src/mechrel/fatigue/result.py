"""The outcome of a fatigue analysis."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mechrel.arrays import Array, floats
from mechrel.fatigue.curve import SNCurve
from mechrel.fatigue.cycles import Cycles
from mechrel.fatigue.damage import DamageRule
from mechrel.fatigue.load import CountedSignal
from mechrel.files.writing import plain
from mechrel.warnings import Caveat
from mechrel.wording import html_table, number, probability


@dataclass(frozen=True)
class LifeAt:
    """`interval`, of `repeats`, is the 95% doubt of a curve that was fitted to tests."""

    reliability: float
    repeats: float
    years: float | None
    interval: tuple[float, float] | None


@dataclass(frozen=True, repr=False)
class FatigueLife:
    """`cycles` and `damage` are of one repeat of the load, on the median curve.

    `details` hold what each option adds.
    """

    cycles: float
    damage: float
    curve: SNCurve
    life: tuple[LifeAt, ...]
    warnings: tuple[Caveat, ...]
    details: dict[str, Any]
    _rule: DamageRule
    _counted: Cycles
    _loading: Cycles
    """One repeat's share of the service: the counted cycles, with their extrapolation if there is one."""
    _signal: CountedSignal | None = None
    _per_year: float | None = None
    _fits: dict[str, Any] = field(default_factory=dict)

    def reliability(self, repeats: ArrayLike) -> Array:
        """The chance of lasting so many repeats."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return floats(special.ndtr(-np.log(floats(repeats) * self.damage) / max(self.curve.scatter, 1e-300)))

    def to_dict(self) -> dict[str, Any]:
        own = {
            "cycles": self.cycles,
            "damage": self.damage,
            "curve": self.curve,
            "life": [vars(each) for each in self.life],
        }
        result: dict[str, Any] = plain({**own, **self.details, "warnings": self.warnings})
        return result

    def _rows(self) -> list[list[str]]:
        rows = [["damage of a repeat", number(self.damage, 3)]]
        for each in self.life:
            years = "" if each.years is None else f", {number(each.years, 3)} years"
            rows.append([f"life at {probability(each.reliability, 6)}", f"{number(each.repeats, 3)} repeats{years}"])
        return rows + [["warning", str(caveat)] for caveat in self.warnings]

    def __repr__(self) -> str:
        return "\n".join(["Fatigue life", *(f"  {name:<20}{text}" for name, text in self._rows())])

    def _repr_html_(self) -> str:
        return html_table(["Fatigue life", ""], self._rows())
