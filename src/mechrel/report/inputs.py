"""The report's sections on the inputs, and on how to repeat the run."""

import platform
import shlex
from importlib import metadata

from mechrel.report.blocks import Block, Code, Grid, Section, Text
from mechrel.study.result import Result
from mechrel.version import __version__
from mechrel.wording import number


def inputs_section(result: Result) -> Section:
    study, problem = result._study, result._problem

    def about(name: str) -> list[str]:
        return [name, study.label(name) or "", problem.units.get(name, "")]

    def bounds(lower: float, upper: float) -> str:
        return (
            "" if upper == float("inf") and lower in (0, -float("inf")) else f"{number(lower, 6)} to {number(upper, 6)}"
        )

    head = ["Name", "Meaning", "Unit"]
    variables = [
        [*about(name), each.family, number(each.mean, 6), number(each.std), bounds(*each.support)]
        for name, each in problem.variables.items()
    ]
    constants = [[*about(name), number(value, 8)] for name, value in problem.constants.items()]
    computed = [
        [*about(name), step.model.description[:400], number(result.nominal[name], 5) if name in result.nominal else ""]
        for step in problem.graph.steps
        for name in step.gives
    ]
    grids = [
        Grid([*head, "Distribution", "Mean", "Std", "Range"], variables, "Random variables"),
        Grid(
            ["Variable", "With", "Correlation"],
            [[a, b, number(value)] for a, b, value in problem.joint.pairs],
            "Correlations",
        ),
        Grid([*head, "Value"], constants, "Constants"),
        Grid([*head, "Definition", "At the means"], computed, "Formulas, models and limits"),
    ]
    return Section("Inputs", [grid.without_empty_columns() for grid in grids if grid.rows])


def repeat_section(result: Result) -> Section:
    study = result._study
    command = ["mechrel", "run", study.path.name, "--seed", str(study.seed)]
    if list(study.methods) != study.file.reliability.method:
        command += [word for method in study.methods for word in ("--method", method)]
    libraries = ", ".join(f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy"))
    blocks: list[Block] = [
        Text(
            f"Computed by mechrel {__version__} on Python {platform.python_version()} with {libraries}. "
            "This repeats it:"
        ),
        Code(shlex.join(command)),
        Grid(["File", "SHA-256"], list(result._checksums.items())),
        Code(study.text if len(study.text) < 30_000 else study.text[:30_000] + "\n... (cut here; see the file)"),
    ]
    return Section("To repeat this run", blocks)
