import sys
from pathlib import Path

import pytest


@pytest.fixture
def solver_study(write, tmp_path):
    """Writes a study of the stand-in solver, whose output y is its standard normal input."""

    def solver_study(
        mode="good", model="", analysis='method = "monte_carlo"\nsamples = 12', limit="0.5 - y", name="s.toml"
    ):
        write("solver.py", (Path(__file__).parent / "solver.py").read_bytes())
        if not (tmp_path / "deck.txt").exists():
            write("deck.txt", "x = {{ x }}\n")
        return write(
            name,
            f"""
[variables]
x = {{ dist = "normal", mean = 0, std = 1 }}
[models.fe]
command = ['{sys.executable}', "-S", "solver.py", '{tmp_path / "log"}', "{mode}"]
templates = {{ "in.txt" = "deck.txt" }}
outputs.y = {{ file = "out.txt", pattern = 'y = (\\S+)' }}
{model}
[limits]
g = "{limit}"
[reliability]
{analysis}
""",
        )

    return solver_study


@pytest.fixture
def logged(tmp_path):
    """The inputs of all runs that the stand-in solver has begun."""
    return lambda: (tmp_path / "log").read_text().split() if (tmp_path / "log").exists() else []
