"""Priors and counts, recovered from the intervals that Horton et al. (2018) print."""

import functools

import numpy as np
import pandas as pd
from scipy import stats

from tbmix import datasets

PER = 100_000
SEXES = ("men", "women")
RATES = ("incidence", "duration", "self_cure", "mortality")
COUNTED = ["prevalence_men", "prevalence_women", "notifications_men", "notifications_women"]
_WIDTH = 2 * stats.norm.ppf(0.975)  # a 95% interval, in standard deviations


@functools.cache
def _table() -> pd.DataFrame:
    return datasets.read("horton").set_index("quantity")


def printed(country: str, role: str) -> pd.DataFrame:
    """A country's published "prior", "data" or "ihme" values: `value`, `low` and `high`."""
    table = _table()
    if country not in set(table.country):
        raise ValueError(f"no data for {country!r}: choose {' or '.join(table.country.unique())}")
    return table.loc[(table.country == country) & (table.role == role), ["value", "low", "high"]]


def priors(country: str) -> pd.DataFrame:
    """The `location` and `scale` of the lognormal that has each printed 95% interval."""
    logs = np.log(printed(country, "prior"))
    return pd.DataFrame(
        {"location": (logs.low + logs.high) / 2, "scale": (logs.high - logs.low) / _WIDTH}
    )


def counts(country: str) -> pd.DataFrame:
    """The `cases` and `people` of the binomial sample that would give each printed interval."""
    shares = printed(country, "data").loc[COUNTED] / PER
    people = shares.value * (1 - shares.value) / ((shares.high - shares.low) / _WIDTH) ** 2
    return pd.DataFrame({"cases": shares.value * people, "people": people})


def with_ihme_ratio(country: str, scale: float | None = None) -> pd.DataFrame:
    """The priors, with the sexes' mean incidence shared out in IHME's M:F ratio.

    An approximation: IHME's own levels and intervals are only in the paper's appendix. The
    widths stay WHO's, unless `scale` gives one for both sexes.
    """
    table, both = priors(country), ["incidence_men", "incidence_women"]
    ratio = printed(country, "ihme").value["incidence_ratio"]
    total = np.exp(table.location[both]).sum()
    table.loc[both, "location"] = np.log(total * np.array([ratio, 1]) / (1 + ratio))
    if scale is not None:
        table.loc[both, "scale"] = scale
    return table


def at_face_value(country: str) -> pd.DataFrame:
    """The priors, with each duration fixed at the printed median of the self-reports."""
    table, both = priors(country), ["duration_men", "duration_women"]
    table.loc[both, "location"] = np.log(printed(country, "prior").value[both])
    table.loc[both, "scale"] = 0
    return table
