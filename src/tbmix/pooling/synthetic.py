"""Worlds with a known truth, to test the pooling and the assumption that TB is steady."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tbmix.pooling import countries, evidence
from tbmix.stan.posterior import interval
from tbmix.transmission import attribution, calibration, interventions, priors, steady
from tbmix.transmission.calibration import Fit
from tbmix.transmission.falling import Epidemic
from tbmix.transmission.setting import BY_SEX, Setting

SPREADS = {"alpha": 0.25, "eta": 0.1, "pi": 0.1}  # between countries, on the log scale
RHO, RHO_SPREAD, LOCAL = 0.24, 0.1, 0.1  # LOCAL: the SD of a local survey about its country


def trials(fits: dict[str, Fit], truth: dict[str, float], count: int, seed: int) -> dict:
    """(mean, low, high, median) of each typical ratio, in `count` worlds surveyed as ours was.

    `fits` are by ISO code, with the "typical" country among them. They give each one's levels.
    """
    rng, seen = np.random.default_rng(seed), {}
    for code in (code for code in fits if code not in ("typical", "new")):
        true = {name: rng.lognormal(np.log(truth[name]), sd, count) for name, sd in SPREADS.items()}
        rows = rng.integers(len(fits[code]["force"]), size=count)
        p = fits[code].parameters[rows].replace(**true, rho=rng.normal(RHO, RHO_SPREAD, count))
        beta, *d = steady.at_force(p, fits[code]["force"][rows])
        seen[code] = calibration.observe(p.replace(beta=beta), *d) | {"rho": p.rho}

    def survey(real: pd.DataFrame, name: str, scale: np.ufunc, k: int) -> pd.DataFrame:
        real = real[real.iso3.isin(seen)]
        true = scale([seen[code][name][k] for code in real.iso3])
        return real.assign(estimate=rng.normal(true, np.hypot(real.error, LOCAL * real.local)))

    def measure(setting: Setting, true: dict, k: int) -> Setting:
        data = {}
        for name in BY_SEX:
            sd = setting.measured(name)[1]
            data[name] = true[name][k] * rng.lognormal(0, sd)
            data[f"{name}_sd"] = sd * data[name]
        return replace(setting, **data)

    found, infection, contacts = [], evidence.infection(), evidence.contacts()
    for k in range(count):
        pooled = countries.pool(
            {code: measure(fits[code].setting, true, k) for code, true in seen.items()},
            survey(infection, "infection_ratio", np.log, k),
            survey(contacts, "rho", np.arctanh, k),
            seed + k,
            size=1000,
        )
        found.append(countries.matching(fits["typical"], pooled["typical"]))
    draws = {name: np.array([getattr(p, name) for p in found]) for name in truth}
    return {name: np.array([*interval(x), np.median(x, axis=1)]) for name, x in draws.items()}


def as_if_steady(epidemic: Epidemic, like: Setting, seed: int) -> pd.DataFrame:
    """Each quantity's true value, and its mean in a steady fit to precise, unbiased data."""
    seen = epidemic.survey() | {"own_sex_contacts": (1 + epidemic.parameters.rho) / 2}
    data: dict = {name: float(f"{value:.4g}") for name, value in seen.items()}
    setting = replace(like, **data, **{f"{name}_sd": value / 50 for name, value in data.items()})
    p = calibration.calibrate(setting, seed=seed, priors=priors.NEUTRAL).parameters
    after = interventions.effects(p, interventions.raise_men(p), phase_in=0).isel(time=-1)
    fitted = {f"shapley_{cause}": part for cause, part in attribution.shapley(p).items()}
    fitted |= vars(p) | {f"raise_men_{name}": values for name, values in after.items()}
    true = {name: getattr(epidemic.parameters, name) for name in SPREADS} | epidemic.truth()
    found = pd.DataFrame({"true": true, "fitted": {k: float(np.mean(fitted[k])) for k in true}})
    parts = found.filter(like="shapley", axis=0)
    return pd.concat([found, (100 * parts / parts.sum()).rename(lambda k: "share" + k[7:])])
