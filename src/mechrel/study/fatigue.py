"""A study's `[fatigue]` table."""

from dataclasses import replace
from typing import Any

from mechrel.errors import InputError, located
from mechrel.fatigue.curve import SNCurve
from mechrel.fatigue.cycles import Cycles
from mechrel.fatigue.life import life
from mechrel.fatigue.result import FatigueLife
from mechrel.fatigue.specimens import read_tests
from mechrel.files.reading import read_signal
from mechrel.probability.distribution import positive
from mechrel.study import schema
from mechrel.study.sources import Sources
from mechrel.wording import listing

# Each way to give a curve: the keys that it needs, and those that it may have beside scatter and the knee.
_WAYS = (
    ({"tests"}, {"stress", "cycles", "status", "runout", "sheet", "decimal"}),
    ({"tensile_strength", "reduction_of_area"}, {"exponent"}),
    ({"coefficient", "exponent"}, {"tensile_strength"}),
    ({"amplitude", "cycles", "slope"}, {"tensile_strength"}),
)
_PASSED_ON = (
    "reliabilities",
    "repeats_per_year",
    "residue",
    "gate",
    "bridge_gaps",
    "outliers",
    "mean_stress",
    "mean_stress_sensitivity",
    "miner",
    "spectrum",
)


def _curve(entry: schema.Curve, sources: Sources) -> SNCurve:
    keys = entry.model_fields_set - {"scatter", "knee", "fatigue_limit"}
    if not any(needed <= keys <= needed | optional for needed, optional in _WAYS):
        raise InputError(
            f"{listing(sorted(keys)) or 'this'} is no way to give a curve. Give coefficient and exponent; or "
            "amplitude, cycles and "
            "slope; or tensile_strength and reduction_of_area; or tests."
        )
    if entry.knee is not None and entry.fatigue_limit is not None:
        raise InputError("give either knee, in cycles, or fatigue_limit, a stress, but not both.")
    if entry.cycles is not None and isinstance(entry.cycles, str) != (entry.tests is not None):
        raise InputError("cycles is the name of a column with tests, and a number with slope.")
    if entry.tests is not None:
        table = sources.table(entry.tests, entry)
        tests = read_tests(
            table, entry.stress, entry.cycles if isinstance(entry.cycles, str) else None, entry.status, entry.runout
        )
        with located(file=table.source):
            curve = SNCurve.fit(*tests, fatigue_limit=entry.fatigue_limit)
    elif "slope" in keys:
        curve = SNCurve.through(**entry.given("amplitude", "cycles", "slope"))
    elif "coefficient" in keys:
        curve = SNCurve(**entry.given("coefficient", "exponent"))
    else:
        curve = SNCurve.from_tensile(**entry.given("tensile_strength", "reduction_of_area", "exponent"))
    limit = entry.fatigue_limit if entry.knee is None else curve.amplitude_at(positive("knee", entry.knee))
    return replace(curve, fatigue_limit=limit, **entry.given("scatter"))


def fatigue_life(entry: schema.Fatigue, sources: Sources) -> FatigueLife:
    if (entry.signal is None) == (entry.blocks is None):
        raise InputError("give either signal or blocks, one of the two.")
    with located("curve"):
        curve = _curve(entry.curve, sources)
    options: dict[str, Any] = entry.given(*_PASSED_ON) | {
        "tensile_strength": entry.tensile_strength or entry.curve.tensile_strength
    }
    options |= {
        key: value.model_dump(exclude_none=True) for key, value in entry.given("denoise", "extrapolate").items()
    }
    if entry.blocks is not None:
        with located("blocks"):
            blocks = Cycles.blocks(entry.blocks.amplitude, entry.blocks.count, entry.blocks.mean)
        return life(blocks, curve, **options)
    assert entry.signal is not None
    channel = read_signal(
        sources.path(entry.signal.file), entry.signal.channel, sheet=entry.signal.sheet, decimal=entry.signal.decimal
    )
    return life(channel, curve, **entry.signal.given("scale", "offset"), **options)
