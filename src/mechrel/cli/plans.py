"""The commands that write tables of runs: `sample`, `suggest` and `export`."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import typer

from mechrel.arrays import Array
from mechrel.cli.bars import working
from mechrel.cli.guard import tell
from mechrel.errors import InputError, located, require_known
from mechrel.files.reading import read_table
from mechrel.files.writing import csv_text, write_atomically
from mechrel.models.job import PointModel
from mechrel.models.model import Cost
from mechrel.reliability import planning
from mechrel.study.loading import Overrides, load_study
from mechrel.wording import counted, listing


def write_columns(output: Path | None, columns: Mapping[str, Array], noun: str = "run") -> None:
    """An earlier file of the same columns is replaced. Any other may hold results, and is left alone."""
    rows = np.column_stack(list(columns.values())).tolist()
    text = csv_text(list(columns), rows)
    if output is None:
        typer.echo(text.removeprefix("\ufeff"), nl=False)
        return
    if output.exists() and output.stat().st_size:
        headings = None
        with suppress(InputError):
            headings = [heading.text for heading in read_table(output).headings]
        if headings != list(columns):
            raise InputError(
                "this file holds other columns, perhaps your results. Choose another name with -o.", file=output
            )
    write_atomically(output, text)
    tell(f"Wrote {counted(len(rows), noun)} to {output}.")


def sample(path: Path, count: int, output: Path | None, design: str, seed: int | None) -> None:
    study = load_study(path, Overrides(seed), only_variables=True)
    with located(file=path):
        plan = planning.sample(study.problem, count, design=design, seed=study.seed)
    write_columns(output, plan)


def suggest(path: Path, count: int, output: Path | None, model: str | None, seed: int | None) -> None:
    with working():
        study = load_study(path, Overrides(seed))
        with located(file=path):
            plan = planning.suggest(study.problem, count, model=model, seed=study.seed)
    write_columns(output, plan)


def export(path: Path, output: Path | None, model: str | None) -> None:
    with working():
        problem = load_study(path).problem
    stored = {step.name: step for step in problem.graph.steps if step.model.cost >= Cost.POINT}
    with problem.runner, located(file=path):
        if model is None and len(stored) != 1:
            raise InputError(
                f"name the model with --model: {listing(stored)}."
                if stored
                else "only commands and Python functions have stored runs."
            )
        require_known(model or next(iter(stored)), stored, "model with stored runs")
        step = stored[model or next(iter(stored))]
        assert isinstance(step.model, PointModel)
        inputs = sorted(step.feeds)
        runs = problem.runner.stored_runs(step.name, step.model, inputs)
        if not len(runs):
            raise InputError(f"the store has no runs of {step.name} as it is now. Run the study first.")
    columns = dict(zip([*inputs, *(step.model.outputs or [step.name])], runs.T, strict=False))
    write_columns(output, {name: columns[name] for name in (*step.feeds, *columns)})
