"""The functions that a table of runs cannot rule out, whichever surrogate was fitted to it.

They are drawn from a Gaussian process whose length scales and noise are themselves drawn from their
posterior. So the error of a fit grows away from the runs, and a fit of the wrong form shows as an offset.
"""

import math
from collections.abc import Sequence

import numpy as np

from mechrel.arrays import Array, floats
from mechrel.surrogates.base import Surrogate
from mechrel.surrogates.kernels import KERNELS, trend_basis
from mechrel.surrogates.kriging import best_process
from mechrel.surrogates.process import LENGTH_BOUNDS, NOISE_BOUNDS, Process, conditioned
from mechrel.surrogates.training import Runs, Scaling, rms
from mechrel.threads import serial_blas

_MOST_ROWS = 800
_SETTINGS = 10
_CURVED = 3
DRAWS = 200


class PlausibleFunctions:
    def __init__(self, surrogate: Surrogate, rng: np.random.Generator) -> None:
        self._surrogate = surrogate
        with serial_blas():
            tuned = self._learn(surrogate.x, surrogate.y) if len(surrogate.y) <= _MOST_ROWS else None
            # Where the surrogate knows the function better than the process does, only its errors are unknown.
            self._of_errors = tuned is None or surrogate.cv_rmse < 0.5 * self._scaling.size * rms(
                tuned[0].leave_one_out()[0]
            )
            if tuned is None or self._of_errors:
                rows = rng.permutation(np.flatnonzero(np.isfinite(surrogate.cv_predictions)))[:_MOST_ROWS]
                tuned = self._learn(surrogate.x[rows], (surrogate.y - surrogate.cv_predictions)[rows])
            self._processes = posterior_sample(tuned, _SETTINGS - _CURVED, rng) + self._curved(tuned, rng)

    @staticmethod
    def _curved(tuned: list[Process], rng: np.random.Generator) -> list[Process]:
        """Likelihood prefers the simplest trend that the runs allow, but beyond them nothing rules out curvature."""
        best = tuned[0]
        terms = trend_basis("quadratic", best.z[:1]).shape[1]
        if terms > min(len(best.z) / 2, 150):
            return posterior_sample(tuned, _CURVED, rng)
        return _chain(conditioned(best.z, best.target, best.kernel, "quadratic", best.settings), _CURVED, rng)

    def _learn(self, x: Array, y: Array) -> list[Process]:
        self._scaling = Scaling(Runs(x, y, self._surrogate.names, 0.0))
        return best_process(self._scaling.z, self._scaling.target, KERNELS, None)

    def offsets(self, x: Array, anchors: Array, rng: np.random.Generator) -> Array:
        """(DRAWS, points): how far each function lies above the surrogate. `anchors` show where it matters."""
        z, held = self._scaling.inputs(x), self._scaling.inputs(anchors)
        with serial_blas():
            drawn = np.vstack([process.draws(z, held, DRAWS // _SETTINGS, rng) for process in self._processes])
        values = self._scaling.level + self._scaling.size * drawn
        return values if self._of_errors else floats(values - self._surrogate.predict(x))


def posterior_sample(tuned: Sequence[Process], total: int, rng: np.random.Generator) -> list[Process]:
    """Processes spread over the posterior of kernel and settings, by a Metropolis chain for each kernel."""
    odds = np.exp(tuned[0].cost - np.array([process.cost for process in tuned]))
    counts = np.diff(np.round(total * np.cumsum([0, *odds]) / odds.sum())).astype(int)
    return [process for start, count in zip(tuned, counts, strict=True) for process in _chain(start, count, rng)]


def _chain(process: Process, count: int, rng: np.random.Generator) -> list[Process]:
    rows, size = len(process.z), len(process.settings)
    # Many runs pin the settings down, and make each step dear.
    spacing = int(np.clip(1.5e6 / rows**2, 2, 100))
    lower, upper = np.transpose([*[LENGTH_BOUNDS] * (size - 1), NOISE_BOUNDS])
    stride, kept = 1 / math.sqrt(size), []
    for step in range(1, count * spacing + 1):
        move = rng.standard_normal(size)
        move[-1] *= 3  # the noise is the least certain, on its log scale
        settings, accepted = process.settings + stride * move, False
        if np.all((lower <= settings) & (settings <= upper)):
            try:
                trial = Process(process.z, process.target, process.kernel, process.trend, settings)
                accepted = trial.cost - process.cost < rng.exponential()
                process = trial if accepted else process
            except np.linalg.LinAlgError:
                pass  # singular settings count as rejected
        stride *= math.exp((accepted - 0.3) / math.sqrt(step))
        if step % spacing == 0:
            kept.append(process)
    return kept
