"""The report's section on the best design, beside the one that the study began with."""

import numpy as np
from matplotlib.axes import Axes

from mechrel.design.optimum import Optimum
from mechrel.report.blocks import Block, Grid, Picture, Section, Text, axis_label
from mechrel.report.canvas import BLUE, GREY, RED, log_axis, picture, short
from mechrel.report.findings import objective_digits, objective_name, objective_unit
from mechrel.study.result import Result
from mechrel.wording import number, probability

_MOST_ROWS = 15


def _objective_label(result: Result) -> str:
    unit = objective_unit(result)
    return objective_name(result).removeprefix("the ") + (f" [{unit}]" if unit else "")


def _before_and_after(result: Result, optimum: Optimum) -> Grid:
    entry = result._study.file.optimize
    assert entry is not None
    rows = []
    for name, value in optimum.design.items():
        given = entry.vary[name]
        allowed = given["sizes"] if isinstance(given, dict) else given
        text = (" to " if len(allowed) == 2 and isinstance(given, list) else ", ").join(
            number(each, 6) for each in allowed
        )
        rows.append([axis_label(result, name), number(optimum.start["design"][name], 5), number(value, 5), text])
    rows.append(
        [
            _objective_label(result),
            *(number(each, objective_digits(result)) for each in (optimum.start["objective"], optimum.objective)),
            "the least",
        ]
    )
    before = result._modes() | result._leading()
    for name, estimate in optimum.reliability.items():
        after = estimate.pf_text + (
            f" ({estimate.interval_text})" if estimate.interval and not estimate.warns("no-failures") else ""
        )
        rows.append(
            [
                f"pf of {name}",
                before[name].pf_text if name in before else "",
                after,
                f"at most {probability(1 - optimum.targets[name])}",
            ]
        )
    rows += [[text, "", "met" if met else "not met", ""] for text, met in optimum.constraints.items()]
    return Grid(["", "As designed", "Optimum" if optimum.feasible else "Nearest", "Allowed"], rows)


def _moves(result: Result, optimum: Optimum) -> Picture:
    space = result._study.design_task(result._problem).space
    before, after = (
        100 * space.to_unit(np.array(list(design.values())))[:_MOST_ROWS]
        for design in (optimum.start["design"], optimum.design)
    )

    def draw(axes: Axes) -> None:
        rows = np.arange(len(after))
        axes.hlines(rows, 0, 100, color="#d9dde3", linewidth=5)
        axes.plot(before, rows, "o", color=GREY, markerfacecolor="white", markersize=9, label="as designed")
        axes.plot(after, rows, "o", color=BLUE, label="optimum" if optimum.feasible else "nearest")
        axes.set_yticks(rows, [short(name, 22) for name in space.names[:_MOST_ROWS]])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.grid(False, axis="y")

    return picture(
        "Each choice within its bounds. One at a bound would do better past it.",
        draw,
        "From the lower bound to the upper [%]",
        height=max(2.2, 1.2 + 0.28 * len(after)),
    )


def _tradeoff(result: Result, optimum: Optimum) -> list[Block]:
    points = sorted(optimum.tradeoff, key=lambda point: point["reliability"])

    def draw(axes: Axes) -> None:
        for feasible, style, colour, label in ((True, "o-", BLUE, "_best"), (False, "x", RED, "out of reach")):
            if rows := [
                (1 - point["reliability"], point["objective"]) for point in points if point["feasible"] == feasible
            ]:
                axes.plot(*np.transpose(rows), style, color=colour, label=label)
        log_axis(axes, "x")
        axes.invert_xaxis()

    rows = [
        [
            probability(point["reliability"], 6),
            number(point["objective"], objective_digits(result)),
            *(number(value) for value in point["design"].values()),
            "" if point["feasible"] else "out of reach",
        ]
        for point in points
    ]
    caption = "The price of reliability: the best design with every target at each level."
    grid = Grid(
        ["Reliability", _objective_label(result), *optimum.design, "Note"], rows, "The trade-off"
    ).without_empty_columns()
    return [picture(caption, draw, "Allowed probability of failure", _objective_label(result)), grid]


def design_section(result: Result) -> Section:
    optimum = result.optimum
    if optimum is None:
        return Section("The best design", [])
    checked = Text(
        "The pf at this design comes from an independent check, with its 95% interval. Search and check took "
        f"{optimum.calls:,} calls. The sections below describe the design as given."
    )
    blocks: list[Block] = [
        _before_and_after(result, optimum),
        checked,
        _moves(result, optimum),
        *(_tradeoff(result, optimum) if optimum.tradeoff else ()),
    ]
    return Section("The best design" if optimum.feasible else "The nearest design", blocks)
