"""Kriging on the seven-variable function: fit 200 points, then predict 500,000."""

import warnings

import numpy as np
import openturns as ot
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from smt.surrogate_models import KRG

import mechrel as mr
from benchmarks.catalogue import seven_variables
from benchmarks.tools import print_table, timed
from mechrel.models.evaluator import Evaluator
from mechrel.probability.designs import latin_hypercube


def ours(x, y):
    return mr.Kriging.fit(x, y).predict


def scikit_learn(x, y):
    kernel = kernels.ConstantKernel() * kernels.RBF(np.full(7, 5.0))
    return GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(x, y).predict


def openturns(x, y):
    fitter = ot.GaussianProcessFitter(
        x, y[:, None], ot.SquaredExponential([5.0] * 7), ot.ConstantBasisFactory(7).build()
    )
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    return lambda new: np.ravel(regression.getResult().getMetaModel()(new))


def smt(x, y):
    model = KRG(theta0=[0.01], print_global=False, hyper_opt="Cobyla", n_start=2)
    model.set_training_values(x, y)
    model.train()
    return lambda new: np.concatenate([model.predict_values(block).ravel() for block in np.array_split(new, 100)])


def main():
    warnings.simplefilter("ignore")
    ot.Log.Show(ot.Log.NONE)
    rng, margin = np.random.default_rng(0), Evaluator(seven_variables(), ["g"])
    x, new = latin_hypercube(200, 7, rng), rng.standard_normal((500_000, 7))
    y, truth, rows = margin(x), margin(new), []
    for name, fit, repeats in (
        ("mechrel", ours, 5),
        ("scikit-learn", scikit_learn, 5),
        ("OpenTURNS", openturns, 1),
        ("SMT", smt, 1),
    ):
        fitting, predict = min((timed(lambda: fit(x, y)) for _ in range(repeats)), key=lambda pair: pair[0])  # noqa: B023
        predicting, values = min((timed(lambda: predict(new)) for _ in range(repeats)), key=lambda pair: pair[0])  # noqa: B023
        rows.append([name, fitting, predicting, np.sqrt(np.mean((values - truth) ** 2)) / truth.std()])
    own = rows[0][1] + rows[0][2]
    table = [[name, f"{a:.2f}", f"{b:.2f}", f"{(a + b) / own:.1f}", f"{error:.1e}"] for name, a, b, error in rows]
    print_table("Kriging", ["Library", "Fit, s", "Predict, s", "Time over mechrel's", "Error over std"], table)
