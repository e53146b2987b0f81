"""National prevalence surveys, as a settings table."""

import numpy as np
import pandas as pd
from scipy import stats

from tbmix import datasets

_WIDTH = 2 * stats.norm.ppf(0.975)  # a 95% interval, in standard deviations


def table(*, all_forms: bool = False) -> pd.DataFrame:
    """Every survey, with the columns that `tbmix.fit` reads added to those of `surveys.csv`.

    With `all_forms`, notifications are of all forms of TB, and surveys without them are left out.
    """
    s = datasets.read("surveys")
    s["setting"] = s.country + " " + s.year.astype(str)
    s["prevalence_sd"] = (s.prevalence_high - s.prevalence_low) / _WIDTH
    s["prevalence_ratio"] = s.prevalence_men / s.prevalence_women
    relative = []
    for sex in ("men", "women"):
        level = s[f"prevalence_{sex}"]
        relative.append((s[f"prevalence_{sex}_high"] - s[f"prevalence_{sex}_low"]) / _WIDTH / level)
        s[f"smear_positive_{sex}"] = s[f"smear_prevalence_{sex}"] / level
        if all_forms:
            s[f"notifications_{sex}"] = s[f"all_forms_notifications_{sex}"]
    # The delta method, with the sexes' estimates taken as independent.
    s["prevalence_ratio_sd"] = s.prevalence_ratio * np.hypot(*relative)
    return s.dropna(subset="notifications_men")


def latest_as_printed() -> pd.DataFrame:
    """Each country's latest survey in the columns that a fit uses, as a table to start from."""
    s = datasets.read("surveys", as_text=True).query("latest == '1'")
    used = "^(setting|(smear_)?prevalence_(wo)?men|notifications_(wo)?men|treatment|life)"
    return s.rename(columns={"country": "setting"}).filter(regex=used)
