"""Network training: Levenberg-Marquardt steps with a weight decay found from the data (MacKay, 1992)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mechrel.arrays import Array


class Trained(NamedTuple):
    weights: Array
    error: float
    """The generalised cross-validation error, for comparing networks on the same runs."""


def train(
    predict: Callable[[Array], Array], jacobian: Callable[[Array], Array], weights: Array, target: Array, prior: Array
) -> Trained:
    """Least squares from `weights`, drawn towards `prior`. `jacobian` gives (points, weights)."""
    count = len(target)
    steps = int(np.clip(6e10 / (len(weights) ** 2 * (count + 10 * len(weights))), 25, 300))
    decay, damping, effective, idle = 1e-4, 1e-2, 0.0, 0
    residual = predict(weights) - target
    for step in range(steps):
        slopes = jacobian(weights)
        curvatures, axes = np.linalg.eigh(slopes.T @ slopes)
        curvatures, offset = np.maximum(curvatures, 0), weights - prior
        effective = float(np.sum(curvatures / (curvatures + decay)))
        if step >= 10:
            noise = residual @ residual / max(count - effective, 1.0)
            decay = float(np.clip(effective * noise / max(float(offset @ offset), 1e-12), 1e-13, 1e2))
        cost = residual @ residual + decay * offset @ offset
        gradient = axes.T @ (slopes.T @ residual + decay * offset)
        for _ in range(25):
            trial = weights - axes @ (gradient / (curvatures + decay + damping))
            trial_residual = predict(trial) - target
            trial_cost = trial_residual @ trial_residual + decay * np.sum((trial - prior) ** 2)
            if trial_cost < cost:
                weights, residual, damping = trial, trial_residual, max(damping / 5, 1e-14)
                break
            damping *= 4
        idle = 0 if trial_cost < (1 - 1e-4) * cost else idle + 1
        if (idle >= 4 and step > 14) or cost < 1e-18 * count:
            break
    return Trained(weights, float(np.sqrt(residual @ residual * count) / max(count - effective, 1.0)))
