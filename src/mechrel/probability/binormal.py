"""The chance that two correlated standard normals both fall below their levels, accurate far into the tail."""

import math

import numpy as np
from scipy import special

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
# Panels that shrink towards both ends, where the integrand can turn sharply.
_HALF = np.concatenate([[0], np.geomspace(1e-9, 0.05, 14), np.linspace(0.1, 0.5, 9)])
_EDGES = np.concatenate([_HALF, 1 - _HALF[-2::-1]])
_SHARES = (_EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (_NODES + 1) / 2).ravel()
_SHARE_WEIGHTS = (np.diff(_EDGES)[:, None] * _WEIGHTS / 2).ravel()


def both_below(first: float, second: float, rho: float) -> float:
    """Plackett's (1954) integral over the correlation, begun where no terms cancel: at 0, or at -1."""
    if not (math.isfinite(first) and math.isfinite(second)):
        return float(special.ndtr(min(first, second)))
    if rho >= 0:
        start, base = 0.0, special.ndtr(first) * special.ndtr(second)
    else:
        start, base = -math.pi / 2, max(special.ndtr(min(first, second)) - special.ndtr(-max(first, second)), 0.0)
    span = math.asin(min(max(rho, -1.0), 1.0)) - start
    angles = start + span * _SHARES
    side = 1 if rho >= 0 else -1
    exponent = (first - side * second) ** 2 / (2 * np.cos(angles) ** 2) + side * first * second / (
        1 + side * np.sin(angles)
    )
    return float(base + span * (_SHARE_WEIGHTS @ np.exp(-exponent)) / (2 * math.pi))
