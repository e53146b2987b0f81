"""From a user's tables to typed inputs: settings and priors, checked before any sampling."""

import logging

import pandas as pd

from tbmix import datasets
from tbmix.fitting import tables
from tbmix.fitting.tables import InputError, Row, Source
from tbmix.transmission.priors import Prior, table1
from tbmix.transmission.setting import TARGETS, Setting

log = logging.getLogger("tbmix")

DEFAULT_SD = 0.1  # of the target, as in the paper
DEFAULT_SMEAR_POSITIVE = 0.4  # the mean of the paper's four shares, rounded
_RATE, _SHARE = "give it per 100,000 adults", "give it as a share such as 0.73, or as 73%"
_LIMITS = {
    "prevalence": (10, 10_000, _RATE),
    "prevalence_ratio": (0.05, 20, "give men's prevalence divided by women's"),
    "notifications_men": (1, 10_000, f"{_RATE} a year"),
    "notifications_women": (1, 10_000, f"{_RATE} a year"),
    "smear_positive_men": (0.01, 1, _SHARE),
    "smear_positive_women": (0.01, 1, _SHARE),
    "treatment_success": (0.01, 1, _SHARE),
    "life_expectancy": (20, 100, "give it in years"),
}
_SMEAR = ["smear_positive_men", "smear_positive_women"]


def example() -> pd.DataFrame:
    """The paper's two settings, Ethiopia and Uganda, as a table that `fit` accepts."""
    return datasets.read("settings")


def _setting(row: Row) -> Setting:
    name = row.text("setting")
    if not name:
        raise row.error("setting", "the name is empty")
    values = {}
    for column, (low, high, advice) in _LIMITS.items():
        value = row.number(column, share=advice == _SHARE)
        if value is None:
            if column in _SMEAR:
                continue
            raise row.error(column, "the value is missing")
        if not low <= value <= high:
            cause = "is negative" if value < 0 else f"is outside {low:,} to {high:,}"
            raise row.error(column, f"{value:g} {cause}; {advice}")
        values[column] = value
    for target in TARGETS:
        column, size = f"{target}_sd", values[target]
        sd = row.number(column)
        if sd is not None and not size / 1000 <= sd <= 10 * size:
            raise row.error(
                column,
                f"{sd:g} is not between {size / 1000:g} and {10 * size:g}; "
                f"give a standard deviation in the units of {target}",
            )
        values[column] = DEFAULT_SD * size if sd is None else sd
    # With one share missing, any other default would invent a difference between the sexes.
    default = next(
        (values[column] for column in _SMEAR if column in values), DEFAULT_SMEAR_POSITIVE
    )
    return Setting(name=name, **dict.fromkeys(_SMEAR, default) | values)


def read_settings(source: Source) -> dict[str, Setting]:
    """Read and check a settings table, from a CSV, TSV or .xlsx file or a DataFrame.

    Returns:
        Each `Setting` by name, in the table's order.

    Raises:
        InputError: If anything is ambiguous or impossible.
    """
    required = ["setting", *(column for column in _LIMITS if column not in _SMEAR)]
    rows = tables.read(source, required, [*_SMEAR, *(f"{target}_sd" for target in TARGETS)])
    settings: dict[str, Setting] = {}
    places: dict[str, str] = {}
    defaulted = []
    for row in rows:
        setting = _setting(row)
        earlier = places.setdefault(setting.name.casefold(), row.place)
        if earlier != row.place:
            where = earlier.rpartition(", ")[2]
            raise row.error("setting", f"the name {setting.name!r} is repeated from {where}")
        settings[setting.name] = setting
        if any(row.number(column, share=True) is None for column in _SMEAR):
            defaulted.append(f"{setting.name} ({setting.smear_positive_men:g})")
    if defaulted:
        log.warning(
            "Notice: a smear-positive share is empty, so both sexes take one default value in %s.",
            ", ".join(defaulted),
        )
    return settings


def read_priors(source: Source) -> dict[str, Prior]:
    """Table 1, with the rows of a user's table in place of its own."""
    priors, seen = table1(), set()
    for row in tables.read(source, ["parameter", "distribution", "a", "b"], words=2):
        name = row.text("parameter").casefold()
        if name not in priors:
            hint = " (for rho, give the prior of c = (1 + rho) / 2)" if name == "rho" else ""
            raise row.error("parameter", f"{name!r} is not one of {', '.join(priors)}{hint}")
        if name in seen:
            raise row.error("parameter", f"{name} is repeated")
        seen.add(name)
        family = priors[name].distribution
        if row.text("distribution").casefold().replace("-", "") != family:
            raise row.error("distribution", f"the prior of {name} must be {family}")
        a_range = (0.01, 1e6) if family == "beta" else (-15, 0 if name == "c" else 7)
        b_range = (0.01, 1e6) if family == "beta" else (1e-4, 5)
        meaning = "shape parameters" if family == "beta" else "mean and SD of the logarithm"
        values = []
        for column, (low, high) in {"a": a_range, "b": b_range}.items():
            value = row.number(column)
            if value is None or not low <= value <= high:
                raise row.error(
                    column, f"give a number from {low:g} to {high:g}; a and b are the {meaning}"
                )
            values.append(value)
        priors[name] = Prior(family, *values)
    return priors


def paper_settings() -> dict[str, Setting]:
    """Ethiopia and Uganda, as the paper fitted them."""
    return read_settings(datasets.path("settings"))


def select(settings: dict[str, Setting], names: list[str]) -> dict[str, Setting]:
    """The named settings, in any letter case."""
    known = {name.casefold(): name for name in settings}
    for name in names:
        if name.strip().casefold() not in known:
            raise InputError(
                f"No setting is called {name!r}. The table has: {', '.join(settings)}."
            )
    wanted = {known[name.strip().casefold()] for name in names}
    return {name: setting for name, setting in settings.items() if name in wanted}
