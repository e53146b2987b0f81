"""Epidemics that are not steady, to see what fitting them as if they were gets wrong."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from tbmix.transmission import attribution, steady
from tbmix.transmission.dynamics import DEATHS, simulate
from tbmix.transmission.interventions import raise_men
from tbmix.transmission.model import PER, I, Parameters, Rates, S, Value, by_sex, flows, onsets

DRIVERS = {"transmission": ("beta",), "all risks": ("beta", "epsilon", "nu", "omega")}
# From the start of the fall to the survey. Old infections keep reactivating, so transmission
# alone cannot hold incidence to a fast decline for much more than a decade.
YEARS = {"transmission": 10, "all risks": 30}


@dataclass(frozen=True)
class Epidemic:
    """Steady at a mean force of infection until its driver starts to fall, alike in both sexes."""

    parameters: Parameters
    driver: str
    rate: float
    force: float

    def at(self, years: Value, parameters: Parameters | None = None) -> Parameters:
        """The parameters so many years into the fall."""
        p = parameters or self.parameters
        p = p.replace(beta=steady.at_force(p, self.force)[0])
        scale = np.exp(-self.rate * years)
        return p.replace(**{name: scale * getattr(p, name) for name in DRIVERS[self.driver]})

    def _follow(self, p: Parameters, start: np.ndarray, times: np.ndarray) -> np.ndarray:
        return simulate(p, start, times, falling=dict.fromkeys(DRIVERS[self.driver], self.rate))

    def history(self, parameters: Parameters | None = None) -> np.ndarray:
        """The state in each year up to the survey."""
        p = self.at(0, parameters)
        return self._follow(p, steady.equilibrium(p), np.arange(YEARS[self.driver] + 1.0))

    def trend(self) -> float:
        """The slope of log incidence over the last decade, as WHO's trends are measured."""
        years = YEARS[self.driver] + np.arange(-10, 1)
        sexes: Value = zip(self.history()[:, :, years], by_sex(self.at(years)), strict=True)
        return np.polyfit(years, np.log(sum(onsets(*sex) for sex in sexes)), 1)[0]

    def survey(self) -> dict[str, float]:
        """What would be measured, with no error."""
        state = self.history()[:, :, -1]
        found: dict[str, Value] = {}
        for sex, x, r in zip(("men", "women"), state, by_sex(self.parameters), strict=True):
            found |= {f"prevalence_{sex}": PER * x[I], f"notifications_{sex}": PER * r.delta * x[I]}
        return found | {"infection_ratio": np.divide(*(1 - state[:, S]))}

    def truth(self) -> dict[str, float]:
        """The true Shapley parts, and what raising men's detection at once would truly do."""

        def log_ratio(causes: tuple[str, ...]) -> float:
            past = self.history(attribution.only(self.parameters, causes))
            return np.log(np.divide(*past[:, I, -1]))

        def deaths(x: Value, r: Rates) -> Value:
            return np.trapezoid(sum(flows(x, 0, r)[name][2] for name in DEATHS), times)

        now, start = self.at(YEARS[self.driver]), self.history()[:, :, -1]
        times = np.linspace(0, 10, 401)
        was, will = (self._follow(p, start, times) for p in (now, raise_men(now)))
        saved = [
            deaths(a, r) - deaths(b, r) for a, b, r in zip(was, will, by_sex(now), strict=True)
        ]
        parts = attribution.shapley_values(log_ratio, attribution.ALL_CAUSES)
        fall = 1 - will[:, I, -1].sum() / was[:, I, -1].sum()
        return {f"shapley_{cause}": part for cause, part in parts.items()} | {
            "raise_men_prevalence_reduction": 100 * fall,
            "raise_men_deaths_averted": PER * np.mean(saved),
        }


def arriving(parameters: Parameters, driver: str, trend: float) -> Epidemic:
    """The epidemic with this trend in incidence whose survey looks like this equilibrium's.

    It has the same prevalence, and the same M:F ratios of prevalence, notifications and infection.
    """
    p, d = parameters, steady.prevalences(parameters)

    def epidemic(x: np.ndarray) -> Epidemic:
        force, alpha, eta = np.exp(x[1:])
        return Epidemic(p.replace(alpha=alpha, eta=eta), driver, x[0], force)

    def misses(x: np.ndarray) -> list[float]:
        seen = epidemic(x).survey()
        found = [seen["prevalence_men"], seen["prevalence_women"], seen["infection_ratio"]]
        wanted = [*(PER * d), np.divide(*steady.infected(p, *d))]
        return [10 * (epidemic(x).trend() - trend), *np.log(np.divide(found, wanted))]

    start = [-trend, *np.log([np.mean(steady.exposures(p, *d)), p.alpha, p.eta])]
    found = optimize.root(misses, start, options={"eps": 1e-8, "xtol": 1e-6, "factor": 0.1})
    if not np.abs(found.fun).max() < 1e-4:
        raise ValueError(f"no fall in {driver} gives a trend of {trend} and these survey results")
    return epidemic(found.x)
