"""What makes a function a part: documented inputs and outputs, refusals, and a range of validity."""

import dataclasses
import functools
import inspect
import math
import typing
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np

from mechrel.arrays import Array, Mask, floats
from mechrel.errors import InputError
from mechrel.models.model import Cost

Arguments = ParamSpec("Arguments")
Results = TypeVar("Results")
Value = Array | float


@dataclass(frozen=True)
class Quantity:
    """An input or output. An input must lie `above` the one bound, or be `at_least` it, and lie `below` the other."""

    unit: str
    meaning: str
    above: float = 0.0
    below: float = math.inf
    at_least: float | None = None

    @property
    def rule(self) -> str:
        lower = (
            f"at least {self.at_least:g}"
            if self.at_least is not None
            else f"above {self.above:g}"
            if self.above > -math.inf
            else ""
        )
        return (
            " and ".join(part for part in (lower, f"below {self.below:g}" if self.below < math.inf else "") if part)
            or "finite"
        )

    def allows(self, value: Array) -> Mask:
        return (value > self.above if self.at_least is None else value >= self.at_least) & (value < self.below)


class Impossible(InputError):
    """No such part can exist at the points in `where`."""

    where: Mask


class OutOfRangeWarning(UserWarning):
    """A part is used outside the range in which it holds."""


def demand(condition: Any, message: str) -> None:
    if not np.all(condition):
        error = Impossible(message)
        error.where = ~np.asarray(condition)
        raise error


_cautions: ContextVar[dict[str, float] | None] = ContextVar("cautions", default=None)


def caution(holds: Any, message: str) -> None:
    """`holds` marks the points that lie within the part's range."""
    if (found := _cautions.get()) is not None:
        found[message] = max(found.get(message, 0.0), 1 - float(np.mean(holds)))
    elif not np.all(holds):
        warnings.warn(message, OutOfRangeWarning, stacklevel=4)


@contextmanager
def collecting_cautions() -> Iterator[dict[str, float]]:
    """Each caution with the share of the points that it applies to, in place of Python warnings."""
    found: dict[str, float] = {}
    token = _cautions.set(found)
    try:
        yield found
    finally:
        _cautions.reset(token)


def _quantities(annotated: Any) -> dict[str, Quantity]:
    hints = typing.get_type_hints(annotated, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}


@dataclass(frozen=True)
class Definition:
    name: str
    function: Callable[..., Any]
    cost: Cost
    inputs: dict[str, Quantity]
    defaults: dict[str, Any]
    outputs: dict[str, Quantity]

    @property
    def text(self) -> str:
        return inspect.getdoc(self.function) or ""


DEFINITIONS: dict[Callable[..., Any], Definition] = {}


def part(cost: Cost = Cost.FREE) -> Callable[[Callable[Arguments, Results]], Callable[Arguments, Results]]:
    """For a function of keywords, each `Annotated` with a `Quantity`, that returns a dataclass of such fields.

    It receives float arrays that broadcast together, already checked against their bounds.
    """

    def decorate(function: Callable[Arguments, Results]) -> Callable[Arguments, Results]:
        inputs, signature = _quantities(function), inspect.signature(function)
        defaults = {name: each.default for name, each in signature.parameters.items() if each.default is not each.empty}

        @functools.wraps(function)
        def checked(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Results:
            given: dict[str, Any] = defaults | signature.bind(*positional, **keywords).arguments
            for name, quantity in inputs.items():
                if given[name] is not None:
                    given[name] = floats(given[name])
                    demand(
                        quantity.allows(given[name]), f"{name} must be {quantity.rule}. Check its value and its unit."
                    )
            with np.errstate(all="ignore"):
                return function(**given)  # type: ignore[call-arg]

        returned = typing.get_type_hints(function)["return"]
        assert dataclasses.is_dataclass(returned)
        DEFINITIONS[checked] = Definition(function.__name__, checked, cost, inputs, defaults, _quantities(returned))
        return checked

    return decorate
