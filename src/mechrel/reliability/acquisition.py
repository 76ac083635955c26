"""Where active learning runs next, and when it may stop."""

import numpy as np
from scipy import special

from mechrel.arrays import Array, Mask
from mechrel.probability.distribution import LOG_ROOT_TWO_PI
from mechrel.reliability.cloud import most_informative, weighted_choice
from mechrel.reliability.counting import fails
from mechrel.reliability.learning import Belief, Learner
from mechrel.reliability.options import Options

_CANDIDATES = 300
_DOUBT = 3.0
"""Before it stops, the learner runs where it would be wrong if its error were this many times what it thinks."""


def _pf(belief: Belief) -> float:
    return float(belief.cloud.weights @ fails(belief.margins))


def _pool(belief: Belief) -> Mask:
    """The points that a Monte Carlo pool with some 1000 failures would be as likely as not to hold."""
    radii = np.linalg.norm(belief.cloud.u, axis=1)
    order = np.argsort(-radii)
    pool = np.zeros(len(radii), dtype=bool)
    pool[order] = np.cumsum(belief.cloud.weights[order]) >= 1e-3 * _pf(belief)
    return pool & np.isfinite(belief.margins)


def _feasibility(belief: Belief) -> Array:
    """The expected feasibility function of Bichon and others (2008), as a share of the margin's typical size."""
    level = np.minimum(belief.certainty, 40)

    def excess(over: Array) -> Array:
        return np.asarray(over * special.ndtr(over) + np.exp(-over * over / 2 - LOG_ROOT_TWO_PI))

    typical = float(belief.cloud.weights @ np.nan_to_num(np.abs(belief.margins), posinf=0.0)) or 1.0
    return belief.stds * (excess(2 - level) - 2 * excess(-level) + excess(-2 - level)) / typical


def rule_is_met(belief: Belief, options: Options) -> bool:
    pf, doubt = _pf(belief), float(np.exp(belief.cloud.log_doubts(belief.certainty)).sum())
    if pf == 0:
        return doubt < 1e-12
    if options.learning == "u":
        return bool(belief.certainty[_pool(belief)].min(initial=2) >= 2) or doubt < 1e-3 * pf
    if options.learning == "eff":
        return bool(_feasibility(belief)[_pool(belief)].max(initial=0) <= 1e-3)
    return doubt < 3 * options.cov * pf


def next_runs(
    learner: Learner, belief: Belief, options: Options, count: int, rng: np.random.Generator, *, doubting: bool
) -> Array:
    """The `count` points that would teach most. A batch is spread out, each as if the ones before it were known."""
    cloud, rule = belief.cloud, options.learning or "error"
    if rule == "error" or _pf(belief) == 0:
        rows = weighted_choice(
            cloud.log_doubts(belief.certainty / (_DOUBT if doubting else 1)), max(_CANDIDATES, 2 * count), rng
        )
    else:
        worth = np.where(_pool(belief), -belief.certainty if rule == "u" else _feasibility(belief), -np.inf)
        rows = np.argsort(-worth)[: 1 if count == 1 else 10 * count]
    if (count == 1 and (rule != "error" or belief.may_lack_value[rows[0]])) or belief.covariance_of is None:
        return cloud.u[rows[:count]]
    emulator, index = belief.covariance_of
    fit = emulator.fits[index]
    assert fit is not None
    z = emulator.views(learner.evaluator.joint.to_physical(cloud.u[rows]), len(rows))[fit.view]
    noise = fit.process.noise * fit.process.variance
    return cloud.u[rows[most_informative(fit.process.covariance(z), noise, count)]]


def blind_spot(learner: Learner, belief: Belief) -> Array | None:
    """A point that seems safe, in a direction where no run has gone as far out as failure lies.

    A fit can be exact on all its runs and still miss a region where another branch of the margin takes
    over. Only in a few dimensions can a handful of runs rule that out.
    """
    if learner.evaluator.dimension > 3:
        return None
    pf, radii = _pf(belief), np.linalg.norm(belief.cloud.u, axis=1)
    reach = min(0.3 - float(special.ndtri(min(pf, 0.05))), 6.0) if pf else 5.0
    rows = (radii > reach - 0.5) & (radii < reach + 0.5) & (belief.margins > 0)
    directions = belief.cloud.u[rows] / radii[rows, None]
    covered = (directions @ learner.u.T).max(axis=1)
    return (1.25 * reach) * directions[[np.argmin(covered)]] if covered.min(initial=reach) < 0.9 * reach else None
