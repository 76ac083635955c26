"""What a part can show of itself, as plain data. The report draws it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mechrel.arrays import Array


@dataclass(frozen=True)
class Curves:
    caption: str
    x_label: str
    y_label: str
    x: Array
    series: Mapping[str, Array]


@dataclass(frozen=True)
class Field:
    """`values` on the grid of `x` and `y`, as (x, y)."""

    caption: str
    label: str
    x_label: str
    y_label: str
    x: Array
    y: Array
    values: Array


@dataclass(frozen=True)
class Shapes:
    """Closed outlines to scale, as (points, 2); the first is at rest."""

    caption: str
    x_label: str
    y_label: str
    outlines: Mapping[str, Array]


View = Curves | Field | Shapes


@dataclass(frozen=True)
class Outputs:
    _views: Callable[[], list[View]] = field(default=list, kw_only=True, repr=False, compare=False)
    """Of the first point."""


def first(value: Any) -> float:
    return float(value.flat[0] if hasattr(value, "flat") else value)
