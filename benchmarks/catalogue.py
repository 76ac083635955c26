"""The benchmark problems, for mechrel and for OpenTURNS."""

import csv
from pathlib import Path

import numpy as np

import mechrel as mr
from mechrel.models.evaluator import Evaluator

FOLDER = Path(__file__).parent / "problems"
with (FOLDER / "reference.csv").open() as file:
    REFERENCE = {row["name"]: float(row["pf"]) for row in csv.DictReader(file)}

# The second test function of Yang, Pak and Kwon (2021).
SEVEN = "x2*x3*x4 - x3^2*x4^2*x5/(x6*x7) - x1"
SEVEN_MOMENTS = [(0.01, 0.003), (0.3, 0.015), (360, 36), (2.26e-4, 1.13e-5), (0.5, 0.05), (0.12, 0.006), (40, 6)]


def seven_variables(family=mr.Normal):
    return mr.Problem({f"x{i}": family(*moments) for i, moments in enumerate(SEVEN_MOMENTS, start=1)}, {"g": SEVEN})


def load(name, *, reverse=False, scale=1.0):
    """Optionally with the variables in reverse order, and the margin scaled."""
    problem = mr.load_problem(FOLDER / f"{name}.toml")
    texts = {step.name: step.model.description for step in problem.graph.steps}
    variables = dict(list(problem.variables.items())[:: -1 if reverse else 1])
    limit = f"{scale} * ({texts.pop('g')})"
    return mr.Problem(variables, {"g": limit}, formulas=texts, correlation=problem.joint.pairs)


def openturns_event(problem):
    """The same margin as a function of standard normal variables, so that only the methods differ."""
    import openturns as ot

    evaluator = Evaluator(problem, ["g"])
    function = ot.PythonFunction(evaluator.dimension, 1, func_sample=lambda u: evaluator(np.asarray(u))[:, None])
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(evaluator.dimension)))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)
