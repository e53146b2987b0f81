"""The M:F ratio of incidence that known risk factors would give by themselves."""

import numpy as np
import pandas as pd

from tbmix import datasets
from tbmix.pooling.evidence import WIDTH


def log_ratios(context: pd.DataFrame, size: int, seed: int) -> dict[str, np.ndarray]:
    """Each factor's log M:F ratio, by (row of `country_context.csv`, draw).

    A factor that a share x of one sex has multiplies that sex's incidence by 1 + x (RR - 1).
    Independent factors then add on the log scale. One draw of a risk serves every country.
    """
    rng = np.random.default_rng(seed)
    risks = {
        row.factor: rng.lognormal(np.log(row.rr), np.log(row.high / row.low) / WIDTH, size)
        for row in datasets.read("relative_risks").itertuples()
    }
    risks["hiv"] = context[["hiv_rr"]].to_numpy() * np.ones(size)  # published with no interval
    return {
        factor: np.log1p(context[[f"{factor}_men"]].to_numpy() / 100 * (risk - 1))
        - np.log1p(context[[f"{factor}_women"]].to_numpy() / 100 * (risk - 1))
        for factor, risk in risks.items()
    }
