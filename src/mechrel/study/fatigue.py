"""A study's `[fatigue]` table."""

from dataclasses import replace
from typing import Any

from mechrel.errors import InputError, located, require_known
from mechrel.fatigue.curve import SNCurve
from mechrel.fatigue.cycles import Cycles
from mechrel.fatigue.life import life
from mechrel.fatigue.model import Damage, DamageOutline
from mechrel.fatigue.result import FatigueLife
from mechrel.fatigue.specimens import read_tests
from mechrel.files.channel import Channel, sliced
from mechrel.files.reading import read_signal
from mechrel.files.table import Heading
from mechrel.models.problem import Problem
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


def with_fatigue(problem: Problem, entry: schema.Fatigue | None, sources: Sources) -> tuple[Problem, FatigueLife]:
    """The life, and the problem with that load and curve in its fatigue models."""
    outlines = [step for step in problem.graph.steps if isinstance(step.model, DamageOutline)]
    if entry is None:
        raise InputError(
            "a fatigue model takes its load and curve from [fatigue]. Add that table.", place=outlines[0].place
        )
    with located("fatigue"):
        result = _life(problem, entry, sources)
    return problem.with_models({step: Damage(result, step.model.inputs) for step in outlines}), result


def _channel(problem: Problem, entry: schema.Signal, sources: Sources) -> Channel:
    if entry.file is not None and entry.model is None:
        return read_signal(sources.path(entry.file), entry.channel, sheet=entry.sheet, decimal=entry.decimal)
    if entry.model is None or entry.given("file", "channel", "sheet", "decimal"):
        raise InputError("give either file, with its channel, or model.", place="signal")
    from mechrel.parts.model import Part

    parts = {
        step.name: step
        for step in problem.graph.steps
        if isinstance(step.model, Part) and step.model.definition.name == "brake_disc"
    }
    with located("signal.model"):
        require_known(entry.model, parts, "model with a stress history")
    step = parts[entry.model]
    assert isinstance(step.model, Part)
    history = step.model.at_means(problem.inputs_at_means(step)).stress_history
    return Channel(Heading.read(f"{entry.model} [MPa]"), sliced(history))


def _life(problem: Problem, entry: schema.Fatigue, sources: Sources) -> FatigueLife:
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
    return life(_channel(problem, entry.signal, sources), curve, **entry.signal.given("scale", "offset"), **options)
