"""A built-in part as a model."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from mechrel.arrays import Array
from mechrel.errors import InputError, located, require_known
from mechrel.models.formula import Values
from mechrel.models.model import Inputs, Model, bindings
from mechrel.parts.catalogue import definition_of
from mechrel.parts.definition import Impossible, collecting_cautions
from mechrel.parts.units import conversion
from mechrel.warnings import Caveat

_WORTH_A_WARNING = 0.1
"""The share of typical points outside a part's range."""


class Part(Model):
    """The part `name`, with a formula or a number for each input.

    An input that is left out takes the quantity of its own name, or else its default. A named quantity is
    converted from its unit; a formula or a number must be in the part's unit.
    """

    has_caveats = True

    def __init__(self, name: str, inputs: Inputs = ()) -> None:
        self.definition = definition_of(name)
        given = bindings(inputs)
        for key in given:
            with located("inputs"):
                require_known(key, self.definition.inputs, f"input of {name}")
        self.inputs = bindings(list(self.definition.inputs)) | given
        self.optional = frozenset(self.definition.defaults) - given.keys()
        self.implied = frozenset(self.inputs) - given.keys()
        self.outputs = tuple(self.definition.outputs)
        self.units = {key: each.unit for key, each in self.definition.outputs.items() if each.unit}
        self.description = f"the part {name}"
        self._conversions: dict[str, tuple[float, float]] = {}
        self._doubts: list[Caveat] = []

    def for_units(self, units: Mapping[str, str], unconverted: Mapping[str, Mapping[str, str]]) -> Model:
        converting = copy.copy(self)
        converting._conversions, converting._doubts = {}, []
        for name, unit in units.items():
            with located(f"inputs.{name}"):
                converting._conversions[name] = conversion(unit, self.definition.inputs[name].unit)
        for name, inside in unconverted.items():
            wanted = self.definition.inputs[name].unit
            for quantity, unit in inside.items():
                with suppress(InputError):
                    if wanted and conversion(unit, wanted) != (1.0, 0.0):
                        message = (
                            f"the formula for {name} uses {quantity}, in {unit}, but must give {wanted}: "
                            "formulas never "
                            "convert. Name the formula under [formulas] with its own unit, and use that name."
                        )
                        converting._doubts.append(Caveat("out-of-range", message))
        return converting

    def converted(self, inputs: Values) -> dict[str, Array]:
        scales = {name: self._conversions.get(name, (1.0, 0.0)) for name in inputs}
        return {
            name: value if scales[name] == (1, 0) else value * scales[name][0] + scales[name][1]
            for name, value in inputs.items()
        }

    def solve(self, inputs: Values) -> Any:
        """The part's own result, with any histories and fields."""
        return self.definition.function(**self.converted(inputs))

    def evaluate(self, inputs: Values, size: int) -> list[Array]:
        with collecting_cautions():
            return self._where_possible(inputs, size)

    def _where_possible(self, inputs: Values, size: int) -> list[Array]:
        """A point at which the part cannot exist has no value.

        Each refusal removes some, and there are few refusals.
        """
        try:
            result = self.solve(inputs)
        except Impossible as error:
            possible = ~np.broadcast_to(error.where, size)
            outputs = np.full((len(self.outputs), size), np.nan)
            if possible.any():
                rest = {name: value[possible] if value.shape == (size,) else value for name, value in inputs.items()}
                for row, output in zip(outputs, self._where_possible(rest, int(possible.sum())), strict=True):
                    row[possible] = output
            return list(outputs)
        return [np.asarray(getattr(result, name)) for name in self.outputs]

    def check(self, inputs: Values) -> None:
        with collecting_cautions():
            self.solve(inputs)

    def caveats(self, inputs: Values) -> list[Caveat]:
        with collecting_cautions() as found:
            self._where_possible(inputs, max(value.size for value in inputs.values()))
        return [
            *self._doubts,
            *(Caveat("out-of-range", text) for text, share in found.items() if share > _WORTH_A_WARNING),
        ]
