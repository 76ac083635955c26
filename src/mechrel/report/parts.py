"""The report's section on built-in parts: their histories, fields and shapes at the means."""

from matplotlib.axes import Axes

from mechrel.models.model import Cost
from mechrel.parts.model import Part
from mechrel.parts.views import Curves, Field, Shapes, View
from mechrel.report.blocks import Picture, Section
from mechrel.report.canvas import BLUE, GREY, PALETTE, picture
from mechrel.study.result import Result

_MOST_VIEWS = 16


def _drawn(name: str, view: View) -> Picture:
    def draw(axes: Axes) -> None:
        if isinstance(view, Curves):
            for (label, values), colour in zip(view.series.items(), PALETTE, strict=False):
                axes.plot(view.x, values, color=colour, label=label)
        elif isinstance(view, Field):
            axes.figure.colorbar(
                axes.contourf(view.x, view.y, view.values.T, 12, cmap="inferno"), ax=axes, label=view.label
            )
            axes.grid(False)
        else:
            for (label, outline), colour in zip(view.outlines.items(), (GREY, BLUE), strict=True):
                axes.plot(*outline.T, color=colour, linewidth=1 if colour == GREY else 1.8, label=label)
            axes.set_aspect("equal", adjustable="datalim")

    note = " The motion is exaggerated." if isinstance(view, Shapes) else ""
    return picture(f"{view.caption}{note} ({name})", draw, view.x_label, view.y_label)


def parts_section(result: Result) -> Section:
    problem, views, seen = result._study.problem, list[tuple[str, View]](), set()
    for step in problem.graph.steps:
        if isinstance(step.model, Part) and problem.cost(step.needs) is Cost.FREE:
            inputs = problem.inputs_at_means(step)
            key = step.model.fingerprint, tuple((name, value.item()) for name, value in inputs.items())
            views += [] if key in seen else [(step.name, view) for view in step.model.at_means(inputs)._views()]
            seen.add(key)
    return Section("The part at the means", [_drawn(*each) for each in views[:_MOST_VIEWS]])
