"""Two checks of the exact calibration that share none of its Stan code."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tbmix import stan
from tbmix.transmission.balance import response
from tbmix.transmission.calibration import Fit, observe, sample
from tbmix.transmission.model import Parameters, Value, by_sex
from tbmix.transmission.priors import prior_draws
from tbmix.transmission.setting import TARGETS, Setting
from tbmix.transmission.steady import exposures, prevalences


def constraint(parameters: Parameters, d_m: Value, d_f: Value) -> np.ndarray:
    """The paper's (Q_m, Q_f), on the scale that its tolerance refers to."""
    forces, found = exposures(parameters, d_m, d_f), []
    for r, force, d in zip(by_sex(parameters), forces, (d_m, d_f), strict=True):
        c, b, a = response(r).quadratic(force / d)
        found.append(r.mu * (r.mu + r.omega) * (r.mu + r.tau) * (c + d * (b + d * a)))
    return np.array(found)


def determinant(fit: Fit) -> np.ndarray:
    """|det ∂(Q_m, Q_f) / ∂(d_m, d_f)| at each draw: the weight that undoes the bias."""
    step = 1e-30  # a complex step differentiates with no rounding error
    by_m = constraint(fit.parameters, fit["d_m"] + 1j * step, fit["d_f"]).imag / step
    by_f = constraint(fit.parameters, fit["d_m"], fit["d_f"] + 1j * step).imag / step
    return np.abs(by_m[0] * by_f[1] - by_m[1] * by_f[0])


def synthetic(like: Setting, count: int, seed: int) -> list[tuple[Parameters, Setting]]:
    """Truths from the endemic prior, each with noisy data that have the SDs of `like`.

    Only plausible data are kept. Selecting on the data leaves each posterior as it is.
    """
    truths = prior_draws(like, 10 * count, seed=seed, endemic=True)
    seen = observe(truths, *prevalences(truths))
    names, rng = like.targets, np.random.default_rng(seed)
    noise = rng.normal(0, [like.measured(name)[1] for name in names], (10 * count, len(names)))
    data = {}
    for name, error in zip(names, noise.T, strict=True):
        data[name] = seen[name] * np.exp(error) if like.on_log(name) else seen[name] + error
        if like.on_log(name):
            data[f"{name}_sd"] = data[name] * like.measured(name)[1]
    four = np.column_stack([data[name] for name in TARGETS])
    plausible = ((four > [100, 0.5, 20, 20]) & (four < [2000, 6, 2000, 2000])).all(axis=1)
    return [
        (truths[k], replace(like, name=f"synthetic {k}", **{n: v[k] for n, v in data.items()}))
        for k in np.flatnonzero(plausible)[:count]
    ]


def ranks(like: Setting, count: int, seed: int) -> pd.DataFrame:
    """Simulation-based calibration: the share of each posterior that lies below its truth.

    If the method is right, each column is uniform between 0 and 1. The runs are short and none
    is discarded, so a sampling fault would show too.
    """
    names = ["alpha", "pi", "rho", "beta", "p", "epsilon", "nu", "omega"]
    if like.infection_ratio:
        names = ["eta", *names[:-1]]
    rows = []
    for k, (truth, setting) in enumerate(synthetic(like, count, seed)):
        sampler = stan.Sampler(seed=seed + k, chains=2, warmup=300, draws=400, adapt_delta=0.95)
        fit = sample(setting, "exact", sampler)
        rows.append([np.mean(fit[name] < getattr(truth, name)) for name in names])
    return pd.DataFrame(rows, columns=names)
