"""Monte Carlo on the seven-variable function, beside OpenTURNS by the faster of two routes."""

import openturns as ot

import mechrel as mr
from benchmarks.catalogue import SEVEN, SEVEN_MOMENTS, seven_variables
from benchmarks.tools import best_time, in_own_process, print_table

FAMILIES = {
    mr.Normal: ot.Normal,
    mr.Lognormal: lambda mean, std: ot.LogNormalMuSigma(mean, std).getDistribution(),
    mr.Gumbel: lambda mean, std: ot.GumbelMuSigma(mean, std).getDistribution(),
    mr.Gamma: lambda mean, std: ot.GammaMuSigma(mean, std).getDistribution(),
}
OURS, THEIRS, BLOCK = 20_000_000, 2_000_000, 100_000


def with_openturns(family):
    inputs = ot.RandomVector(ot.JointDistribution([family(*moments) for moments in SEVEN_MOMENTS]))
    margin = ot.CompositeRandomVector(ot.SymbolicFunction([f"x{i}" for i in range(1, 8)], [SEVEN]), inputs)
    algorithm = ot.ProbabilitySimulationAlgorithm(
        ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0), ot.MonteCarloExperiment()
    )
    algorithm.setBlockSize(BLOCK)
    algorithm.setMaximumOuterSampling(THEIRS // BLOCK)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def with_openturns_by_hand(family):
    inputs = ot.JointDistribution([family(*moments) for moments in SEVEN_MOMENTS])
    margin = ot.SymbolicFunction([f"x{i}" for i in range(1, 8)], [SEVEN])
    return sum(margin(inputs.getSample(BLOCK)).computeEmpiricalCDF([0.0]) for _ in range(THEIRS // BLOCK))


def compare(ours, theirs):
    problem = seven_variables(ours)
    own = best_time(lambda: mr.monte_carlo(problem, samples=OURS)) / OURS
    peer = min(best_time(lambda: with_openturns(theirs)), best_time(lambda: with_openturns_by_hand(theirs))) / THEIRS
    pfs = f"{mr.monte_carlo(problem, samples=OURS).pf:.2e} and {with_openturns(theirs):.2e}"
    return [ours.family, f"{own * 1e9:.1f}", f"{peer * 1e9:.0f}", f"{peer / own:.1f}", pfs]


def main():
    header = ["Inputs", "mechrel, ns a sample", f"OpenTURNS {ot.__version__}", "Ratio", "pf of each"]
    print_table("Monte Carlo", header, [compare(*pair) for pair in FAMILIES.items()])
    code = (
        "import mechrel as mr; from benchmarks.catalogue import seven_variables; "
        "mr.monte_carlo(seven_variables(), samples={})"
    )
    rows = [
        [f"{count:.0e}", *(f"{x:.1f}" for x in in_own_process(code.format(count)))] for count in (10**7, 10**8, 10**9)
    ]
    print_table("Monte Carlo in a fresh process", ["Samples", "Seconds", "Peak MB"], rows)
