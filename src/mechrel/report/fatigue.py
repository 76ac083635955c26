"""The report's sections on fatigue."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, NullFormatter

from mechrel.arrays import Array
from mechrel.fatigue.load import CountedSignal
from mechrel.fatigue.result import FatigueLife
from mechrel.report.blocks import Block, Grid, Picture, Section, Text
from mechrel.report.canvas import AMBER, BLUE, GREY, PALETTE, RED, log_axis, picture
from mechrel.report.findings import life_grid
from mechrel.study.result import Result
from mechrel.wording import counted, number


def _stress(result: Result, what: str) -> str:
    """In the study's unit; else in the signal's, if that is taken as it is."""
    entry, signal = result._study.file.fatigue, result.fatigue and result.fatigue._signal
    assert entry is not None
    unit = entry.unit or (signal.channel.unit if signal and entry.signal and entry.signal.scale == 1 else None)
    return f"{what} [{unit or 'unit of the S-N curve'}]"


def _signal(result: Result, signal: CountedSignal) -> Picture:
    step = signal.channel.time_step

    def draw(axes: Axes) -> None:
        for count, colour, label in (
            (signal.raw, AMBER, "as measured"),
            (signal.used, BLUE, "cleaned" if signal.raw else "_signal"),
        ):
            if count is not None:
                places, least, most = count.outline.T
                axes.fill_between(places * (step or 1), least, most, color=colour, linewidth=0.8, label=label)

    caption = f"The signal {signal.channel.name}: {counted(signal.used.samples, 'sample')}" + (
        ", before and after cleaning." if signal.raw else "."
    )
    return picture(caption, draw, "Time [s]" if step else "Sample", _stress(result, "Stress"))


def _histogram(result: Result, what: str, values: Array, counts: Array, fits: list[Any]) -> Picture:
    density, edges = np.histogram(values, 40, weights=counts, density=True)

    def draw(axes: Axes) -> None:
        axes.stairs(density, edges, fill=True, color="#c9d6e6")
        span = np.linspace(edges[0], edges[-1], 200)[1:]
        for fit, colour in zip(fits[:3], PALETTE, strict=False):
            axes.plot(span, fit.distribution.pdf(span), color=colour, label=fit.family)
        axes.set_ylim(0, 1.3 * density.max())
        axes.set_yticks([])

    return picture(
        f"The cycles' {what}s, with the three best fits.",
        draw,
        _stress(result, what.capitalize()),
        "Probability density",
    )


def _matrix(result: Result, life: FatigueLife) -> Picture:
    cycles = life._counted
    counts, means, amplitudes = np.histogram2d(cycles.mean, cycles.amplitude, 24, weights=cycles.count)

    def draw(axes: Axes) -> None:
        extent = (means[0], means[-1], amplitudes[0], amplitudes[-1])
        image = axes.imshow(
            counts.T,
            origin="lower",
            extent=extent,
            aspect="auto",
            interpolation="none",
            norm=LogNorm(0.5, max(counts.max(), 10)),
        )
        axes.grid(False)
        bar = axes.figure.colorbar(image, ax=axes, label="Cycles", format=FuncFormatter(lambda value, _: number(value)))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())

    return picture("The rainflow matrix.", draw, _stress(result, "Mean"), _stress(result, "Amplitude"))


def _on_curve(result: Result, life: FatigueLife) -> Picture:
    curve, rule, cycles = life.curve, life._rule, life._loading
    amplitudes = rule.equivalent(cycles.amplitude, cycles.mean)
    order = np.argsort(-amplitudes)[: np.count_nonzero(amplitudes > amplitudes.max() / 8)]
    order = order[cycles.count[order] > 0]
    totals = np.cumsum(cycles.count[order]) / life.damage
    rows = np.unique(np.searchsorted(totals, np.geomspace(totals[0], totals[-1], 300)).clip(0, len(totals) - 1))
    tests = curve._tests
    shown = np.concatenate(
        [amplitudes[order], tests.amplitude if tests else [], [curve.fatigue_limit or amplitudes.max()]]
    )
    span = np.sort(
        np.append(np.geomspace(0.7 * shown.min(), 1.4 * shown.max(), 100), curve.fatigue_limit or shown.max())
    )
    widest = 30 * max(totals[-1], 1e6, *(tests.cycles if tests else ()))

    def draw(axes: Axes) -> None:
        axes.plot(
            1 / np.maximum(curve.cycle_damage(span, rule.miner), 1e-3 / widest), span, color=RED, label="median curve"
        )
        axes.step(
            [totals[0] / 30, *totals[rows]], [amplitudes[order[0]], *amplitudes[order][rows]], color=BLUE, label="load"
        )
        if tests is not None:
            for which, marker, label in ((~tests.runout, "o", "broke"), (tests.runout, ">", "ran out")):
                if which.any():
                    axes.plot(
                        tests.cycles[which], tests.amplitude[which], marker, markersize=3.5, color=GREY, label=label
                    )
        axes.set_xlim(min(totals[0] / 30, *(tests.cycles / 2 if tests else ()), np.inf), widest)
        axes.set_ylim(span[0], span[-1])
        log_axis(axes, "x")
        log_axis(axes, "y")

    return picture(
        "The load spectrum over the median life, on the S-N curve.",
        draw,
        "Cycles at this amplitude or more",
        _stress(result, "Amplitude"),
    )


def _against_time(life: FatigueLife) -> Picture:
    per_unit, scatter = life._per_year or 1.0, life.curve.scatter
    repeats = np.exp(scatter * np.linspace(-4, 2.5, 200)) / life.damage

    def draw(axes: Axes) -> None:
        axes.plot(repeats / per_unit, life.reliability(repeats), color=BLUE)
        axes.plot(
            [each.repeats / per_unit for each in life.life], [each.reliability for each in life.life], "o", color=RED
        )
        if scatter > 0.6 or repeats[-1] / per_unit > 1e5:
            log_axis(axes, "x")

    return picture(
        "Reliability against service time.",
        draw,
        "Service time [years]" if life._per_year else "Repeats of the load",
        "Reliability",
    )


def _notes(result: Result, life: FatigueLife) -> list[Block]:
    curve, details = life.curve, life.details
    source = (
        f", fitted to {len(curve._tests.cycles)} tests of which {curve._tests.runout.sum()} ran out"
        if curve._tests
        else ""
    )
    limit = f" and a fatigue limit of {number(curve.fatigue_limit)}" if curve.fatigue_limit else ""
    notes: list[Block] = [
        Text(
            f"The S-N curve is amplitude = {number(curve.coefficient, 5)} N^{number(curve.exponent)} (slope "
            f"{number(curve.slope)}), with a scatter of "
            f"{number(curve.scatter, 3)} in ln N{limit}{source}. Miner's rule: {details['miner']}. Mean-stress "
            f"correction: {details['mean_stress'] or 'none'}."
        )
    ]
    if "cleaning" in details:
        notes.append(
            Text(
                f"Cleaning replaced {counted(details['cleaning']['outliers'], 'outlier')}, and removed "
                f"{details['cleaning']['damage_removed']:.1%} of the damage."
            )
        )
    if longer := details.get("extrapolation"):
        notes.append(
            Text(
                f"Extrapolated to {number(longer['cycles'], 3)} cycles, the largest amplitude grows from "
                f"{number(life._counted.amplitude.max(), 3)} to "
                f"{number(longer['largest_amplitude'], 3)}, and the damage of a repeat from "
                f"{number(longer['damage_measured'], 3)} to {number(life.damage, 3)}."
            )
        )
    if blocks := details.get("spectrum"):
        rows = [
            [str(level), *map(number, row)]
            for level, row in enumerate(zip(blocks["amplitude"], blocks["mean"], blocks["count"], strict=True), start=1)
        ]
        notes.append(
            Grid(["Level", _stress(result, "Amplitude"), _stress(result, "Mean"), "Cycles"], rows, "The block spectrum")
        )
        notes.append(
            Text(
                f"The blocks do {number(blocks['damage_ratio'], 2)} times the damage of the cycles that they stand for."
            )
        )
    for what, fits in life._fits.items():
        rows = [[fit.family, f"{fit.log_likelihood:,.0f}", f"{fit.aic - fits[0].aic:,.0f}"] for fit in fits]
        notes += (
            [Grid(["Distribution", "Log likelihood", "AIC above the best"], rows, f"Fits to the {what}s")]
            if rows
            else []
        )
    return notes


def fatigue_section(result: Result) -> Section:
    life = result.fatigue
    if life is None:
        return Section("Fatigue", [])
    pictures, cycles = [], life._counted
    if 1e-200 < life.damage < 1e200:
        pictures += [_against_time(life)] if life.curve.scatter else []
        pictures.append(_on_curve(result, life))
    entry = result._study.file.fatigue
    if life._signal is not None and life._signal.used.samples > 1 and entry and entry.signal and entry.signal.file:
        pictures.append(_signal(result, life._signal))
        pictures += [_matrix(result, life)] if len(np.unique(cycles.range)) >= 5 else []
    pictures += [
        _histogram(result, what, getattr(cycles, what), cycles.count, fits) for what, fits in life._fits.items() if fits
    ]
    return Section("Fatigue", [life_grid(life), *pictures, *_notes(result, life)])
