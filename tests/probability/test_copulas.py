import mpmath
import numpy as np
import pytest
import pyvinecopulib as pv
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mechrel as mr

CASES = [
    *[(family, tau, None) for family in ("gaussian", "student", "frank") for tau in (0.6, -0.3)],
    *[
        (family, tau, rotation)
        for family in ("gumbel", "clayton")
        for tau, rotation in ((0.6, 0), (0.3, 180), (-0.4, 90), (-0.6, 270))
    ],
]


def peer(copula):
    parameters = [[copula.parameter], [copula.freedom]][: 1 + (copula.freedom is not None)]
    return pv.Bicop(
        family=getattr(pv.BicopFamily, copula.family), rotation=copula.rotation, parameters=np.array(parameters)
    )


# Table 3 of the scraper-chain paper, recomputed.
@pytest.mark.parametrize(
    ("tau", "parameters"),
    [
        (0.5964, [0.8057, 2.4777, 7.8343, 2.9554]),
        (0.2427, [0.3721, 1.3205, 2.2954, 0.6410]),
        (0.5547, [0.7652, 2.2457, 6.8307, 2.4914]),
    ],
)
def test_parameters_from_tau(tau, parameters):
    found = [mr.copula_from_tau(family, tau).parameter for family in ("gaussian", "gumbel", "frank", "clayton")]
    assert found == pytest.approx(parameters, abs=1e-4)


def test_joint_failure_of_the_papers_first_and_third_mode():
    first, third = stats.norm.sf([2.3034, 1.2842])
    found = [
        mr.copula_from_tau(family, 0.2427).cdf(first, third) for family in ("gaussian", "gumbel", "frank", "clayton")
    ]
    assert found == pytest.approx([3.9735e-3, 2.766e-3, 2.391e-3, 8.166e-3], rel=5e-4)


@pytest.mark.parametrize(("family", "tau", "rotation"), CASES)
def test_agrees_with_pyvinecopulib(family, tau, rotation):
    copula, points = (
        mr.copula_from_tau(family, tau, rotation=rotation),
        np.random.default_rng(0).uniform(0.01, 0.99, (6, 2)),
    )
    assert np.exp(copula.logpdf(*points.T)) == pytest.approx(peer(copula).pdf(points), rel=1e-7)
    assert [copula.cdf(*point) for point in points] == pytest.approx(peer(copula).cdf(points), rel=1e-6)
    assert peer(copula).tau == pytest.approx(tau, abs=1e-6)


@pytest.mark.parametrize("by", ["tau", "likelihood"])
@pytest.mark.parametrize(("family", "tau", "rotation"), CASES)
def test_the_true_copula_ranks_first(family, tau, rotation, by):
    copula = mr.copula_from_tau(family, tau, rotation=rotation)
    points = stats.qmc.Sobol(2, rng=0).random(2048)
    best = mr.fit_copulas(points[:, 0], peer(copula).hinv1(points), by=by)[0].copula
    assert (best.family, best.rotation, best.parameter) == (
        family,
        copula.rotation,
        pytest.approx(copula.parameter, rel=0.03),
    )


def test_far_tails_meet_their_limits():
    tiny = 1e-20
    assert mr.copula_from_tau("clayton", 0.5).cdf(tiny, tiny) / tiny == pytest.approx(2**-0.5)
    assert mr.copula_from_tau("gumbel", 0.5, rotation=180).cdf(tiny, tiny) / tiny == pytest.approx(2 - 2**0.5)
    assert mr.copula_from_tau("clayton", 0.5, rotation=180).cdf(tiny, tiny) / tiny**2 == pytest.approx(3)
    frank = mr.copula_from_tau("frank", 0.5)
    assert frank.cdf(tiny, tiny) / tiny**2 == pytest.approx(frank.parameter / -np.expm1(-frank.parameter))
    rho = np.sin(np.pi / 4)
    assert mr.copula_from_tau("student", 0.5).cdf(tiny, tiny) / tiny == pytest.approx(
        2 * stats.t(5).cdf(-np.sqrt(5 * (1 - rho) / (1 + rho)))
    )
    exact = mpmath.quad(
        lambda x: mpmath.npdf(x) * mpmath.ncdf((-9 - rho * x) / np.sqrt(1 - rho**2)) * 1e23, np.linspace(-14, -9, 11)
    )
    assert mr.copula_from_tau("gaussian", 0.5).cdf(*stats.norm.cdf([-9, -9])) * 1e23 == pytest.approx(float(exact))


@given(
    st.sampled_from(["gaussian", "student", "gumbel", "frank", "clayton"]),
    st.floats(-1, 1),
    st.floats(-25, -0.01),
    st.floats(-25, -0.01),
)
def test_a_joint_probability_grows_with_either_margin(family, tau, first, second):
    copula, u, v = mr.copula_from_tau(family, tau), 10**first, 10**second
    assert 0 <= copula.cdf(u / 2, v) <= copula.cdf(u, v) * (1 + 1e-4) + 1e-100 <= min(u, v) * 1.001
