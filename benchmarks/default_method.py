"""The default method on 28 public problems, beside the methods of OpenTURNS."""

import statistics

import openturns as ot

import mechrel as mr
from benchmarks.catalogue import REFERENCE, load, openturns_event
from benchmarks.tools import print_table, timed

SEEDS = range(5)


def ours(problem, seed):
    estimate = mr.estimate(problem, seed=seed)
    return estimate.pf, estimate.interval, bool(estimate.warnings)


def peer_form(event):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint([0.0] * event.getAntecedent().getDimension())
    algorithm = ot.FORM(solver, event)
    algorithm.run()
    return algorithm.getResult().getEventProbability(), None


def peer_sampler(make, blocks=50):
    def run(event):
        algorithm = make(event)
        algorithm.setMaximumOuterSampling(blocks)
        algorithm.setBlockSize(100)
        algorithm.setMaximumTimeDuration(20)
        algorithm.run()
        pf, width = algorithm.getResult().getProbabilityEstimate(), algorithm.getResult().getConfidenceLength()
        return pf, (pf - width / 2, pf + width / 2)

    return run


def peer(method):
    def run(problem, seed):
        ot.RandomGenerator.SetSeed(seed)
        try:
            return *method(openturns_event(problem)), False
        except (RuntimeError, TypeError, ValueError):
            return None, None, True

    return run


def score(title, method, seeds=SEEDS, most_variables=100, **variant):
    outcomes, seconds = [], []
    for name, exact in REFERENCE.items():
        problem = load(name, **variant)
        for seed in seeds if problem.joint.dimension <= most_variables else ():
            took, (pf, interval, warned) = timed(lambda: method(problem, seed))  # noqa: B023
            ratio = (pf or 0) / exact
            holds = interval is not None and interval[0] <= exact <= interval[1]
            outcomes.append((abs(ratio - 1) <= 0.1, holds, not warned and not 0.5 <= ratio <= 2))
            seconds.append(took)
    close, held, silent = map(sum, zip(*outcomes, strict=True))
    count = len(outcomes)
    return [
        title,
        count,
        f"{close / count:.1%}",
        f"{held / count:.1%}" if held else "",
        silent,
        f"{statistics.median(seconds):.2f}",
    ]


def main():
    ot.Log.Show(ot.Log.NONE)
    rows = [
        score("mechrel auto", ours),
        score("variables reversed, margin x 1e6", ours, reverse=True, scale=1e6),
        score("margin x 1e-6", ours, scale=1e-6),
        score("OpenTURNS FORM", peer(peer_form), [0]),
        score("OpenTURNS subset, 5000 a level", peer(peer_sampler(ot.SubsetSampling))),
        score(
            "OpenTURNS NAIS, 2000 a step, up to 10 variables, 20 s at most",
            peer(peer_sampler(lambda event: ot.NAIS(event, 0.25), 20)),
            [0],
            10,
        ),
    ]
    header = ["Method", "Runs", "Within 10%", "Interval holds", "Off twofold, unwarned", "Median s"]
    print_table("The default method", header, rows)
