"""A quantity's unit, converted to the one that a part needs."""

import re
from functools import cache
from typing import Any

from mechrel.errors import InputError
from mechrel.wording import quoted

_TURNING = ("rpm", "U/min", "r/min", "rev/min")
_SPELLINGS = {
    "mpa": "MPa",
    "gpa": "GPa",
    "kpa": "kPa",
    "kn": "kN",
    "hz": "Hz",
    "-": "",
    "1": "",
    "C": "degC",
    "°": "deg",
    "hours": "h",
}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _spelled(unit: str) -> str:
    """As Pint reads it: N/mm2 is N/mm^2, W/m K is W/(m K), and rpm counts turns rather than radians."""
    unit = unit.strip()
    unit = (
        "1/min"
        if unit in _TURNING
        else _SPELLINGS.get(unit, unit if unit == "mPa" else _SPELLINGS.get(unit.lower(), unit))
    )
    unit = re.sub(r"(?<=[A-Za-z])(-?[1-4])(?![\d.])", r"^\1", unit.replace("Nmm", "N mm"))
    unit = re.sub(r"(m|kg|m\^2|m²)K\b", r"\1 K", unit)
    return re.sub(r"/\s*([^/()]+[ *·][^/()]+)$", r"/(\1)", unit)


@cache
def conversion(unit: str, wanted: str) -> tuple[float, float]:
    """The factor and the offset that turn a value in `unit` into one in `wanted`."""
    source, target = _spelled(unit), _spelled(wanted)
    if source == target:
        return 1.0, 0.0
    registry, needed = _registry(), quoted(wanted) if wanted else "a plain number"
    try:
        if len(source) > 60 or re.search(r"\d{3}|(\^|\*\*)[^A-Za-z]*(\^|\*\*)", source):
            raise ValueError
        one = registry.Quantity(1.0, registry.parse_units(source))
    except Exception:  # Pint raises whatever its tokenizer and Python's arithmetic do
        raise InputError(f"the unit {quoted(unit)} is not known. Write it like mm, kN, N/mm^2 or degC.") from None
    goal = registry.Quantity(1.0, registry.parse_units(target))
    # To Pint an angle is a plain number, and a turn is 2 pi of it.
    angles = [dict(each.to_root_units().unit_items()).get("radian", 0) for each in (one, goal)]
    per_turn = wanted in _TURNING and angles[0] == 1
    if not one.is_compatible_with(goal) or (angles[0] != angles[1] and not per_turn):
        raise InputError(
            f"{quoted(unit)} is the wrong kind of unit: this input needs {needed}, or a unit that converts to it."
        )
    offset = float(registry.Quantity(0.0, one.units).to(goal.units).magnitude)
    factor = float(one.to(goal.units).magnitude) - offset
    return factor / (float(registry.Quantity(1.0, "turn").to("radian").magnitude) if per_turn else 1.0), offset
