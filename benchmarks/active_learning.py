"""Runs that active learning needs on the problems of at most 10 variables."""

import statistics

import mechrel as mr
from benchmarks.catalogue import REFERENCE, load
from benchmarks.tools import print_table


def score(seed):
    problems = {name: problem for name in REFERENCE if (problem := load(name)).joint.dimension <= 10}
    found = {name: mr.active(problem, seed=seed, max_calls=500) for name, problem in problems.items()}
    ratios = {name: (estimate.pf or 0) / REFERENCE[name] for name, estimate in found.items()}
    return [
        seed,
        f"{sum(abs(ratio - 1) <= 0.1 for ratio in ratios.values())} of {len(found)}",
        sum(each.interval[0] <= REFERENCE[name] <= each.interval[1] for name, each in found.items()),
        sum(not 0.5 <= ratio <= 2 and not found[name].warnings for name, ratio in ratios.items()),
        statistics.median(estimate.calls for estimate in found.values()),
        found["four_branch_6"].calls,
        found["oscillator"].calls,
    ]


def main():
    header = [
        "Seed",
        "Within 10%",
        "Interval holds",
        "Off twofold, unwarned",
        "Median calls",
        "four_branch_6",
        "oscillator",
    ]
    print_table("Active learning, max_calls = 500", header, [score(seed) for seed in range(5)])
