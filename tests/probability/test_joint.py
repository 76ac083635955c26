import math

import numpy as np
import pytest
from scipy import integrate, stats

import mechrel as mr
from mechrel.probability.binormal import both_below
from mechrel.probability.designs import latin_hypercube, sobol_points
from mechrel.probability.joint import Joint
from mechrel.probability.nataf import normal_correlation
from mechrel.probability.stream import Stream

WIDE = mr.Lognormal(shape=1, scale=1)


def test_lognormal_correlation_has_its_closed_form():
    assert normal_correlation(WIDE, WIDE, 0.999) == pytest.approx(math.log1p(0.999 * (math.e - 1)), abs=1e-9)


def test_an_unreachable_correlation_names_its_limit():
    with pytest.raises(mr.InputError, match=r"-0\.3679"):
        normal_correlation(WIDE, WIDE, -0.5)


def test_samples_have_the_stated_pearson_correlation():
    joint = Joint(
        {"a": mr.Gumbel(10, 2), "b": mr.Uniform(0, 1), "c": mr.Weibull(5, 3)}, [("a", "b", 0.6), ("a", "c", -0.4)]
    )
    u = sobol_points(2**16, 3, np.random.default_rng(0))
    x = joint.to_physical(u)
    assert np.corrcoef(list(x.values()))[0] == pytest.approx([1, 0.6, -0.4], abs=2e-3)
    assert joint.to_normal(x) == pytest.approx(u, abs=1e-7)


def test_contradictory_correlations_are_refused():
    with pytest.raises(mr.InputError, match="contradict"):
        Joint(dict.fromkeys("abc", mr.Normal(0, 1)), [("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)])


def test_a_latin_hypercube_fills_every_slice():
    slices = stats.norm.cdf(latin_hypercube(40, 3, np.random.default_rng(0))) * 40
    assert (np.sort(slices.astype(int), axis=0) == np.arange(40)[:, None]).all()


@pytest.mark.parametrize(
    ("a", "b", "rho"), [(-1, 0.5, 0.3), (-6, -7, 0.5), (-3, -3, -0.8), (-4, -4, 0.9999), (2, -1, -0.99)]
)
def test_both_below_against_direct_integration(a, b, rho):
    def integrand(x):
        return stats.norm.pdf(x) * stats.norm.cdf((b - rho * x) / math.sqrt(1 - rho**2))

    exact = integrate.quad(integrand, a - 8, a, epsabs=0, epsrel=1e-11, points=[a - 1, a - 0.1], limit=200)[0]
    assert both_below(a, b, rho) == pytest.approx(exact, rel=1e-8, abs=0)


def draw(joint, count):
    stream = Stream(joint, 7, compiled=True)
    blocks = [
        (u.copy(), {name: x.copy() for name, x in xs.items()})
        for span in stream.spans(0, count)
        for u, xs in stream.blocks(span)
    ]
    return np.concatenate([u for u, _ in blocks]), {
        name: np.concatenate([x[name] for _, x in blocks]) for name in joint.names
    }


def test_compiled_normals_are_normal_and_independent():
    u, _ = draw(Joint(dict.fromkeys("abc", mr.Normal(0, 1))), 2_000_001)
    edges = np.concatenate([[-np.inf], np.linspace(-4.5, 4.5, 91), [np.inf]])
    assert stats.chisquare(np.histogram(u, edges)[0], u.size * np.diff(stats.norm.cdf(edges))).pvalue > 0.001
    assert len(np.unique(u)) == u.size
    for lag in (1, 512):  # 512 apart are the two values of one pair
        assert abs(np.corrcoef(u[lag:, 0] ** 2, u[:-lag, 0] ** 2)[0, 1]) < 0.003
    assert np.abs(np.corrcoef(u.T) - np.eye(3)).max() < 0.003


def test_compiled_values_match_the_exact_transform():
    marginals = [mr.Lognormal(5, 2), mr.Gumbel(10, 2), mr.Gamma(3, 2), mr.Triangular(0, 1, mode=0.2), mr.Normal(1, 2)]
    joint = Joint(dict(zip("abcde", marginals, strict=True)), [("a", "b", 0.5)])
    u, x = draw(joint, 50_000)
    for name, exact in joint.to_physical(u).items():
        assert x[name] == pytest.approx(exact, rel=1e-6)
