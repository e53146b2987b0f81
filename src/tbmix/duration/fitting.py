"""Fit the model of Horton et al. (2018), with any of its rates split by sex."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tbmix import stan
from tbmix.duration import evidence
from tbmix.duration.evidence import COUNTED, PER, RATES, SEXES
from tbmix.stan import posterior

PAPERS_SPLIT = ("incidence", "duration")


@dataclass(frozen=True, eq=False)
class DurationFit:
    """One country's posterior. Incidence, prevalence and notifications are per 100,000."""

    country: str
    draws: pd.DataFrame
    diagnostics: posterior.Diagnostics

    def summary(self) -> pd.DataFrame:
        """The median and 95% interval of each quantity."""
        found = posterior.interval(self.draws.to_numpy().T, np.median).T
        return pd.DataFrame(found, self.draws.columns, ["median", "low", "high"])

    def missed(self) -> list[str]:
        """The data that lie outside their 95% intervals. The paper calls none "consistent"."""
        data = evidence.printed(self.country, "data").value
        _, low, high = posterior.interval(self.draws[data.index].to_numpy().T)
        return list(data.index[~data.between(low, high)])


def _layout(priors: pd.DataFrame, split: Collection[str]) -> tuple[pd.DataFrame, list[list[int]]]:
    """The prior of each free value, and which value each sex uses for each rate."""
    rows: list[pd.Series] = []
    source = []
    for rate in RATES:
        both = priors.loc[[rate if rate in priors.index else f"{rate}_{sex}" for sex in SEXES]]
        first = len(rows) + 1
        if rate in split:
            rows += [both.iloc[0], both.iloc[1]]
        else:  # the paper's pooled priors are not in its text; ours lies midway, on the log scale
            rows.append(both.mean())
        source.append([first, len(rows)])
    table = pd.DataFrame(rows, index=range(len(rows)))
    table.loc[np.unique(source[0]) - 1, "location"] -= np.log(PER)  # Stan works in shares
    return table, source


def fit(
    country: str,
    *,
    split: Collection[str] = PAPERS_SPLIT,
    priors: pd.DataFrame | None = None,
    data: Collection[str] = COUNTED,
    seed: int = 1,
    check: bool = True,
) -> DurationFit:
    """Fit "Vietnam" or "Malawi" to the named `data`, with the rates in `split` split by sex."""
    if unknown := (set(split) - set(RATES)) | (set(data) - set(COUNTED)):
        raise ValueError(f"unknown rate or datum: {', '.join(sorted(unknown))}")
    table, source = _layout(evidence.priors(country) if priors is None else priors, split)
    counts = evidence.counts(country).mul([name in data for name in COUNTED], axis=0)
    inputs = {"K": len(table), "source": source} | table.to_dict("list") | counts.to_dict("list")
    sampler = stan.Sampler(seed=seed, warmup=500, draws=2000)
    starts = np.random.default_rng(seed).uniform(-1, 1, (sampler.chains, len(table)))
    code = Path(__file__).with_name("duration.stan").read_text(encoding="utf-8")
    draws = stan.sample(code, inputs, [{"z": z} for z in starts], sampler)
    diagnostics = posterior.diagnose(draws, ["z", "prevalence", "notifications"])
    if check:
        posterior.require(diagnostics, f"the duration model to {country}")

    columns: dict[str, np.ndarray] = {}
    for name in (*RATES, "prevalence", "notifications"):
        values = posterior.flat(draws, name) * (1 if name in RATES[1:] else PER)
        columns |= {f"{name}_{sex}": values[:, k] for k, sex in enumerate(SEXES)}
    columns["pn_ratio"] = columns["duration_men"] / columns["duration_women"]
    return DurationFit(country, pd.DataFrame(columns), diagnostics)
