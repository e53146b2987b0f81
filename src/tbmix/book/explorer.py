"""The book's interactive explorer. Its formulas are printed from SymPy, so they cannot drift."""

import json
from dataclasses import fields
from pathlib import Path

import jinja2
import sympy as sp

from tbmix.display import style
from tbmix.transmission import derive
from tbmix.transmission.calibration import Fit
from tbmix.transmission.model import Parameters, Rates, by_sex, mix
from tbmix.transmission.priors import assemble, for_setting
from tbmix.transmission.steady import at_force

SLIDERS = {  # label, lowest, highest and step
    "alpha": ("α, men's progression / women's", 0.2, 6, 0.01),
    "eta": ("η, men's exposure / women's", 0.2, 6, 0.01),
    "pi": ("π, men's detection / women's", 0.2, 2, 0.01),
    "rho": ("ρ, assortativity", -1, 1, 0.01),
    "beta": ("β, effective contacts a year", 1, 30, 0.1),
}


def start(fit: Fit) -> dict[str, float]:
    """The posterior means, with the beta that gives them the mean force of infection."""
    means = assemble({name: fit[name].mean() for name in for_setting(fit.setting)}, fit.setting)
    means = means.replace(beta=at_force(means, fit["force"].mean())[0])
    return {name: float(value) for name, value in vars(means).items()}


def _function(name: str, arguments: str, *results: sp.Expr) -> str:
    return f"const {name} = ({arguments}) => [{', '.join(map(sp.jscode, results))}];"


def formulas() -> str:
    """The model's algebra as JavaScript functions, each of which returns an array."""
    names = [field.name for field in fields(Parameters)]
    men, women = by_sex(Parameters(**{name: sp.Symbol(name) for name in names}))
    parameters, rates = (f"{{{', '.join(each)}}}" for each in (names, Rates._fields))
    m, f, rho, eta = derive.R_m, derive.R_f, derive.rho, derive.eta
    infected = derive.ever_infected().subs(derive.force, sp.Symbol("force"))
    return "\n".join(
        [
            f"const RATES = {json.dumps(Rates._fields)};",
            _function("menRates", parameters, *men),
            _function("womenRates", parameters, *women),
            _function("oneSexR0", rates, derive.spell_out(derive.one_sex().r0)),
            _function("quadratic", rates, *map(derive.spell_out, derive.quadratic())),
            _function("twoSexR0", "R_m, R_f, rho, eta", derive.two_sex(eta)[0]),
            _function("mix", "R_m, R_f, rho, eta", *mix(rho, m, f, eta)),
            _function("infected", f"{rates}, force, d", infected),
        ]
    )


def html(fits: dict[str, Fit], countries: dict[str, Fit] | None = None) -> str:
    """A self-contained piece of a page. Each fit gets a button, and each country a menu item."""
    source = Path(__file__).with_name("explorer.html").read_text(encoding="utf-8")
    return jinja2.Template(source, autoescape=True).render(
        starts={name: start(fit) for name, fit in (fits | (countries or {})).items()},
        buttons=list(fits),
        countries=list(countries or {}),
        sliders=SLIDERS,
        formulas=formulas(),
        colours=style.SEXES,
    )
