"""Reliability-based design: accuracy, time and calls."""

import mechrel as mr
from benchmarks.tools import print_table, timed

YOUN_CHOI = {
    "g1": "X1^2*X2/20 - 1",
    "g2": "(X1 + X2 - 5)^2/30 + (X1 - X2 - 12)^2/120 - 1",
    "g3": "80/(X1^2 + 8*X2 + 5) - 1",
}


def youn_choi(costly=False, **options):
    variables = dict.fromkeys(("X1", "X2"), mr.Normal(5, 0.3))
    problem = mr.Problem(variables, YOUN_CHOI)
    if costly:

        def margins(X1, X2):
            return (
                X1**2 * X2 / 20 - 1,
                (X1 + X2 - 5) ** 2 / 30 + (X1 - X2 - 12) ** 2 / 120 - 1,
                80 / (X1**2 + 8 * X2 + 5) - 1,
            )

        model = mr.Function(margins, outputs=list(YOUN_CHOI))
        problem = mr.Problem(variables, {name: f"solver.{name}" for name in YOUN_CHOI}, models={"solver": model})
    return mr.optimize(
        problem, "X1 + X2", vary=dict.fromkeys(variables, (0, 10)), beta=dict.fromkeys(YOUN_CHOI, 3), **options
    )


def ten_by_ten():
    """Lognormal sizes in a ring, each pair carrying a load. By symmetry all are equal, which gives a closed form."""
    sizes = {f"d{i}": mr.Lognormal(5, cov=0.05) for i in range(10)}
    limits = {f"g{i}": f"d{i} * d{(i + 1) % 10} - load" for i in range(10)}
    problem = mr.Problem({**sizes, "load": mr.Lognormal(10, cov=0.1)}, limits)
    return mr.optimize(problem, " + ".join(sizes), vary=dict.fromkeys(sizes, (1, 10)), beta=dict.fromkeys(limits, 3))


CASES = {
    "Youn and Choi": (youn_choi, 6.7289),
    "the same, genetic": (lambda: youn_choi(algorithm="genetic"), 6.7289),
    "the same, as a solver with max_calls = 200": (lambda: youn_choi(costly=True, max_calls=200), 6.7289),
    "10 sizes, 10 limits": (ten_by_ten, 37.9401),
}


def main():
    rows = []
    for name, (solve, exact) in CASES.items():
        seconds, optimum = timed(solve)
        rows.append(
            [
                name,
                f"{optimum.objective:.4f}",
                f"{optimum.objective / exact - 1:+.3%}",
                optimum.feasible,
                f"{seconds:.1f}",
                f"{optimum.calls:,}",
            ]
        )
    print_table("Design", ["Problem", "Objective", "From exact", "Feasible", "Seconds", "Calls"], rows)
