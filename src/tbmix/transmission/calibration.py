"""Fit the model to one setting's prevalence and notifications."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.optimize.elementwise import find_root

from tbmix import stan
from tbmix.stan import posterior
from tbmix.transmission.balance import Response, response
from tbmix.transmission.model import PER, Parameters, Value, by_sex
from tbmix.transmission.priors import ETA, Priors, assemble, for_setting, from_quantiles, table1
from tbmix.transmission.setting import Setting, constants, targets
from tbmix.transmission.steady import at_force, exposures, infected

Q_TOL = 1e-6
METHODS = {
    "exact": stan.Sampler(seed=1, warmup=600, draws=1000, adapt_delta=0.95),
    "published": stan.Sampler(seed=1, draws=4000, adapt_delta=0.95, metric="diag_e"),
}


def program(method: str, *, exposure: bool = False) -> str:
    """The Stan program of a method, or that which also fits exposure."""
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}: choose {' or '.join(METHODS)}")
    if exposure and method != "exact":
        raise ValueError("only the exact method fits exposure: the paper's model has none")
    names = ("common", "exposure" if exposure else method)
    parts = (Path(__file__).with_name(f"{name}.stan") for name in names)
    return "".join(part.read_text(encoding="utf-8") for part in parts)


def observe(parameters: Parameters, d_m: Value, d_f: Value) -> dict[str, Value]:
    """What a survey and the notification register would show, per 100,000 adults."""
    men, women = by_sex(parameters)
    notified_men, notified_women = PER * men.delta * d_m, PER * women.delta * d_f
    with np.errstate(invalid="ignore"):
        infection_ratio = np.divide(*infected(parameters, d_m, d_f))
    return {
        "prevalence": PER * (d_m + d_f) / 2,
        "prevalence_ratio": d_m / d_f,
        "prevalence_men": PER * d_m,
        "prevalence_women": PER * d_f,
        "notifications": (notified_men + notified_women) / 2,
        "notification_ratio": notified_men / notified_women,
        "notifications_men": notified_men,
        "notifications_women": notified_women,
        "infection_ratio": infection_ratio,
    }


@dataclass(frozen=True, eq=False)
class Fit:
    """One setting's posterior. `fit["alpha"]` gives a quantity's draws, chain after chain.

    Attributes:
        setting: The data that were fitted.
        method: "exact" or "published".
        draws: An ArviZ `InferenceData`.
    """

    setting: Setting
    method: str
    draws: posterior.InferenceData

    def __getitem__(self, name: str) -> np.ndarray:
        return posterior.flat(self.draws, name)

    @cached_property
    def parameters(self) -> Parameters:
        """The draws as a batch of parameter sets."""
        return assemble({name: self[name] for name in for_setting(self.setting)}, self.setting)

    @cached_property
    def diagnostics(self) -> posterior.Diagnostics:
        """The worst `r_hat`, `ess_bulk` and `ess_tail`, and the `divergent` share of draws."""
        return posterior.diagnose(self.draws, [*for_setting(self.setting), *self.setting.targets])


def stan_data(setting: Setting, priors: Priors, q_tol: float = Q_TOL) -> dict[str, Value]:
    """The data block of every program."""
    four = setting.targets[:4]
    observed, observed_sd = np.transpose([setting.measured(name) for name in four])
    _, a, b = zip(*(priors[name] for name in table1()), strict=True)
    fixed = {"tau": Parameters.tau, "q_tol": q_tol, **constants(setting)}
    return {
        "by_sex": int("prevalence_men" in four),
        "on_log": [int(setting.on_log(name)) for name in four],
        "observed": observed,
        "observed_sd": observed_sd,
        "a": a,
        "b": b,
        "eta_prior": [float(value) for value in priors.get("eta", ETA)[1:]],
        "infection": setting.measured("infection_ratio") if setting.infection_ratio else (0.0, 1.0),
        **fixed,
    }


def _starts(setting: Setting, priors: Priors, sampler: stan.Sampler) -> list[dict[str, float]]:
    """Dispersed equilibria near the data. From Stan's own starts, chains stick in false modes."""
    rng = np.random.default_rng(sampler.seed)
    priors = {name: prior for name, prior in priors.items() if name != "eta"}
    p = from_quantiles(rng.uniform(0.1, 0.9, (sampler.chains, len(priors))), setting, priors)
    total, ratio, men, women = targets(setting)[0][:, None] * rng.lognormal(0, 0.2, (4, *p.shape))
    delta_m, delta_f = men * (1 + ratio) / (2 * total * ratio), women * (1 + ratio) / (2 * total)
    delta = (delta_m + delta_f) / 2
    p = p.replace(p=delta / (delta + p.gamma + p.mu + p.mu_t), pi=delta_m / delta_f, alpha=ratio)

    def excess(log_force: Value, wanted: Value, *k: Value) -> Value:
        force = np.exp(log_force)
        return Response(*k[:5]).prevalence(force) + Response(*k[5:]).prevalence(force) - 2 * wanted

    curves = [k for r in by_sex(p) for k in response(r)]
    found = find_root(excess, (-20.0, 0.0), args=(total / PER, *curves))
    force = np.exp(np.where(found.success, found.x, 0))
    beta, d_m, d_f = at_force(p, force)
    values = vars(p) | {"c": (1 + p.rho) / 2, "beta": beta}
    columns = {name: values[name] for name in priors} | {"force": force, "d_m": d_m, "d_f": d_f}
    # Rounded, so that the last bits of a root do not change the cache key.
    return [{k: float(f"{v[i]:.6g}") for k, v in columns.items()} for i in range(sampler.chains)]


def sample(
    setting: Setting,
    method: str,
    sampler: stan.Sampler,
    *,
    priors: Priors | None = None,
    engine: str | None = None,
    q_tol: float = Q_TOL,
) -> Fit:
    """One run of the sampler, unchecked."""
    priors = for_setting(setting, priors)
    code = program(method, exposure="eta" in priors)
    unused = {"exact": {"beta", "d_m", "d_f"}, "published": {"force"}}[method]
    unused = {"beta", "force"} if "eta" in priors else unused
    starts = [
        {name: value for name, value in start.items() if name not in unused}
        for start in _starts(setting, priors, sampler)
    ]
    draws = stan.sample(code, stan_data(setting, priors, q_tol), starts, sampler, engine)

    values = {name: draws.posterior[name].to_numpy() for name in [*priors, "d_m", "d_f"]}
    d_m, d_f = values.pop("d_m"), values.pop("d_f")
    p = assemble(values, setting)
    derived = {"rho": p.rho, "force": sum(exposures(p, d_m, d_f)) / 2} | observe(p, d_m, d_f)
    draws.posterior = draws.posterior[[*priors, "d_m", "d_f"]].assign(
        {name: (("chain", "draw"), value) for name, value in derived.items()}
    )
    draws.attrs["priors"] = json.dumps({name: prior._asdict() for name, prior in priors.items()})
    return Fit(setting, method, draws)


def calibrate(
    setting: Setting,
    method: str = "exact",
    *,
    seed: int = 1,
    priors: Priors | None = None,
    engine: str | None = None,
    check: bool = True,
) -> Fit:
    """Fit a setting. A run that fails its diagnostics is repeated once, longer and more carefully.

    If that fails too, `check` raises a ConvergenceError; without it the fit is returned as it is.
    """
    program(method)
    usual = replace(METHODS[method], seed=seed)
    careful = replace(usual, warmup=2 * usual.warmup, draws=2 * usual.draws, adapt_delta=0.99)
    for sampler in (usual, careful):
        fit = sample(setting, method, sampler, priors=priors, engine=engine)
        if not fit.diagnostics.problems:
            break
    if check:
        posterior.require(fit.diagnostics, f"{setting.name} by the {method} method")
    return fit
