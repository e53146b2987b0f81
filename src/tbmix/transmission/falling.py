"""Epidemics that are not steady, to see what fitting them as if they were gets wrong."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from tbmix.transmission import attribution, steady
from tbmix.transmission.dynamics import DEATHS, simulate
from tbmix.transmission.interventions import raise_men
from tbmix.transmission.model import PER, I, Parameters, Rates, S, Value, by_sex, flows, onsets

DRIVERS = {"transmission": ("beta",), "progression": ("epsilon", "nu", "omega")}
YEARS = 20  # from the start of the fall to the survey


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
        return self._follow(p, steady.equilibrium(p), np.arange(YEARS + 1.0))

    def trend(self) -> float:
        """The slope of log incidence over the last decade, as WHO's trends are measured."""
        years = np.arange(YEARS - 10, YEARS + 1)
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

        now, start, times = self.at(YEARS), self.history()[:, :, -1], np.linspace(0, 10, 401)
        was, will = (self._follow(p, start, times) for p in (now, raise_men(now)))
        saved = [
            deaths(a, r) - deaths(b, r) for a, b, r in zip(was, will, by_sex(now), strict=True)
        ]
        parts = attribution.shapley_values(log_ratio, attribution.ALL_CAUSES)
        return {f"shapley_{cause}": part for cause, part in parts.items()} | {
            "raise_men_prevalence_reduction": 100
            * (1 - will[:, I, -1].sum() / was[:, I, -1].sum()),
            "raise_men_deaths_averted": PER * np.mean(saved),
        }


def arriving(parameters: Parameters, driver: str, prevalence: float, trend: float) -> Epidemic:
    """The epidemic that reaches this prevalence per 100,000, with this trend in incidence."""

    def epidemic(x: np.ndarray) -> Epidemic:
        return Epidemic(parameters, driver, x[0], np.exp(x[1]))

    def misses(x: np.ndarray) -> list[float]:
        level = PER * epidemic(x).history()[:, I, -1].mean()
        return [10 * (epidemic(x).trend() - trend), np.log(level / prevalence)]

    found = optimize.root(misses, [-trend, np.log(0.02)], options={"eps": 1e-8, "xtol": 1e-6})
    if not np.abs(found.fun).max() < 1e-4:
        raise ValueError(f"no fall in {driver} gives a trend of {trend} at this prevalence")
    return epidemic(found.x)
