"""The whole way from a load to life at each reliability."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mechrel.errors import InputError, located
from mechrel.fatigue import doubts, spectra
from mechrel.fatigue.curve import SNCurve
from mechrel.fatigue.cycles import Cycles
from mechrel.fatigue.damage import DamageRule
from mechrel.fatigue.load import counted_signal
from mechrel.fatigue.rainflow import RainflowCounter
from mechrel.fatigue.result import FatigueLife, LifeAt
from mechrel.files.channel import Channel
from mechrel.probability.distribution import positive


def life(
    load: ArrayLike | Channel | Cycles,
    curve: SNCurve,
    *,
    reliabilities: Sequence[float] | None = None,
    repeats_per_year: float | None = None,
    residue: str | None = None,
    miner: str | None = None,
    mean_stress: str | None = None,
    tensile_strength: float | None = None,
    mean_stress_sensitivity: float | None = None,
    extrapolate: Mapping[str, float] | None = None,
    spectrum: bool = False,
    **counting: Any,
) -> FatigueLife:
    """The life under a signal or under cycles, in repeats of that load. The arguments are the keys of [fatigue].

    For a signal, `counting` takes `scale`, `offset`, `gate`, `bridge_gaps`, `outliers` and `denoise`.
    """
    rule = DamageRule(curve, miner, mean_stress, tensile_strength, mean_stress_sensitivity)
    levels = ([0.5, 0.9, 0.99] if curve.scatter else [0.5]) if reliabilities is None else list(reliabilities)
    if not levels or not all(0 < level < 1 for level in levels):
        raise InputError("reliabilities must lie between 0 and 1: fractions, not percentages.")
    if repeats_per_year is not None:
        positive("repeats_per_year", repeats_per_year)
    details: dict[str, Any] = {"miner": curve.rule(miner), "mean_stress": mean_stress}
    signal, fits = None, {}
    if isinstance(load, Cycles):
        for key in (*counting, *["residue"] * bool(residue), *["extrapolate"] * bool(extrapolate)):
            raise InputError(f"{key} applies to a signal, not to blocks. Remove it.")
        counted = load
    else:
        RainflowCounter().finish(residue or "half")  # refuses a wrong name before a long file is read
        signal = counted_signal(load, **counting)
        counted = signal.used.cycles(residue or "half")
        fits = {
            "amplitude": spectra.fitted(counted.amplitude, counted.count),
            "mean": spectra.fitted(counted.mean, counted.count),
        }
        details |= {"samples": signal.used.samples, "residue": counted.residue, "fits": fits}
    measured, service, factor = rule.total(counted), counted, 1.0
    if signal is not None and signal.raw is not None:
        before = rule.total(signal.raw.cycles(residue or "half"))
        details["cleaning"] = {
            "outliers": signal.outliers,
            "damage_before": before,
            "damage_removed": 1 - measured / before if before else 0.0,
        }
    if extrapolate is not None:
        with located("extrapolate"):
            factor = _factor(extrapolate, counted)
            service = spectra.extrapolated(counted, factor)
        details["extrapolation"] = {
            "factor": factor,
            "cycles": service.total,
            "largest_amplitude": float(service.amplitude.max()),
            "damage_measured": measured,
        }
    loading = replace(service, count=service.count / factor)
    each = rule.of_each(loading)
    damage = float(each.sum())
    if spectrum:
        blocks = spectra.block_spectrum(service)
        details["spectrum"] = {
            "amplitude": blocks.amplitude,
            "mean": blocks.mean,
            "count": blocks.count,
            "damage_ratio": rule.total(blocks) / (damage * factor) if damage else None,
        }
    typical = (
        float(np.exp(each[each > 0] @ np.log(rule.equivalent(loading.amplitude, loading.mean)[each > 0]) / damage))
        if 0 < damage < math.inf
        else None
    )
    lives = tuple(_life_at(level, damage, curve, typical, repeats_per_year) for level in levels)
    result = FatigueLife(
        counted.total, damage, curve, lives, (), details, rule, counted, loading, signal, repeats_per_year, fits
    )
    return replace(result, warnings=(*curve.warnings, *doubts.about(result, residue_was_chosen=residue is not None)))


def _factor(extrapolate: Mapping[str, float], counted: Cycles) -> float:
    if set(extrapolate) == {"cycles"}:
        return positive("cycles", extrapolate["cycles"]) / max(counted.total, 1)
    if set(extrapolate) == {"distance", "measured"}:
        return positive("distance", extrapolate["distance"]) / positive("measured", extrapolate["measured"])
    raise InputError("give cycles, or else distance together with measured, the distance that the signal covers.")


def _life_at(
    reliability: float, damage: float, curve: SNCurve, amplitude: float | None, per_year: float | None
) -> LifeAt:
    """`amplitude` is typical of the cycles that do the damage."""
    z = -float(special.ndtri(reliability))
    repeats, interval = math.exp(z * curve.scatter) / damage if damage else math.inf, None
    if curve._tests is not None and amplitude is not None and curve.scatter:
        spread = math.exp(min(curve._tests.life_error(amplitude, z), 300))
        # Maximum likelihood understates the scatter of few tests.
        fair = repeats * math.exp(
            z * curve.scatter * (curve._tests.failures / max(curve._tests.failures - 2, 1) - 1) * 0.75
        )
        interval = min(fair / spread, repeats), max(fair * spread, repeats)
    return LifeAt(reliability, repeats, repeats / per_year if per_year else None, interval)
