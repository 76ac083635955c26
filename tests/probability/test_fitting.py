import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mechrel as mr


@pytest.mark.parametrize(
    ("family", "source"),
    [
        ("normal", stats.norm(5, 2)),
        ("lognormal", stats.lognorm(0.6, scale=300)),
        ("weibull", stats.weibull_min(3, scale=2e11)),
        ("gumbel", stats.gumbel_r(1e-6, 1e-6)),
        ("gamma", stats.gamma(2.5)),
    ],
)
def test_the_true_family_ranks_first(family, source):
    best = mr.fit_distributions(pd.Series(source.rvs(3000, random_state=1)))[0]
    assert best.family == family
    assert best.distribution.std == pytest.approx(source.std(), rel=0.06)


def test_weibull_likelihood_matches_scipy():
    data = stats.weibull_min(2, scale=3).rvs(200, random_state=2)
    theirs = stats.weibull_min(*stats.weibull_min.fit(data, floc=0)).logpdf(data).sum()
    assert mr.fit_distributions(data, ["weibull"])[0].aic == pytest.approx(4 - 2 * theirs, abs=1e-3)


def test_tightly_toleranced_sizes_fit():
    data = 80 + 0.002 * np.random.default_rng(0).standard_normal(60)
    assert [fit.distribution.mean for fit in mr.fit_distributions(data)] == pytest.approx([80] * 7, abs=0.002)


@pytest.mark.parametrize(
    ("data", "message"), [([1, 2], "at least 5"), ([3] * 9, "no scatter"), ([1, 2, np.nan, 4, 5], "value 3")]
)
def test_unfit_data_is_refused(data, message):
    with pytest.raises(mr.InputError, match=message):
        mr.fit_distributions(data)
