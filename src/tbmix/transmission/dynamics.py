"""The model through time: a whole epidemic for one set, or a few years for a batch."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from tbmix.parallel import compiled
from tbmix.transmission.model import E, I, Parameters, Rates, S, Value, by_sex, flows, mix, system

DEATHS = ("death from TB", "death on treatment")


def seeded(prevalence: float) -> np.ndarray:
    """An uninfected population with this share of each sex given active TB."""
    state = np.zeros((2, 6))
    state[:, S], state[:, I] = 1 - prevalence, prevalence
    return state


def simulate(
    parameters: Parameters,
    start: np.ndarray,
    times: np.ndarray,
    *,
    falling: dict[str, float] | None = None,
) -> np.ndarray:
    """Integrate one parameter set with LSODA, from `start` at time 0.

    Args:
        parameters: A single set.
        start: Shares of each sex, with shape (2, 6): men then women, in S, E, L, I, T, R.
        times: Increasing times, in years.
        falling: Rates that decay exponentially: `{"beta": 0.02}` lowers beta by 2% a year.

    Returns:
        The state at each time, with shape (2, 6, times).
    """
    if parameters.shape:
        raise ValueError("simulate takes one parameter set; `project` takes a batch")
    rates, rho, eta = by_sex(parameters), parameters.rho, float(parameters.eta)

    def change(t: float, x: np.ndarray) -> np.ndarray:
        now = rates
        for name, rate in (falling or {}).items():
            now = [r._replace(**{name: getattr(r, name) * np.exp(-rate * t)}) for r in now]
        return np.ravel(system(x.reshape(2, 6).tolist(), now, rho, eta))

    solution = solve_ivp(
        change,
        (0, times[-1]),
        np.ravel(start),
        method="LSODA",
        t_eval=times,
        rtol=1e-10,
        atol=1e-22,
    )
    if not solution.success:
        raise RuntimeError(f"the integration failed: {solution.message}")
    return solution.y.reshape(2, 6, -1)


class Projection(NamedTuple):
    """Shares of each sex, with shape (2 sexes, times, ...batch). Cases and deaths accumulate."""

    times: np.ndarray
    prevalence: np.ndarray
    cases: np.ndarray
    deaths: np.ndarray


@compiled
def _slope(y: np.ndarray, routes: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The change in (sex, 6 compartments and 2 tallies, batch), from what `_linear` lays out."""
    change, size = np.zeros(y.shape), y.shape[2]
    force, flow = np.empty(size), np.empty(size)
    for sex in range(2):
        for j in range(size):
            force[j] = rates[sex, -2, j] * y[0, I, j] + rates[sex, -1, j] * y[1, I, j]
        for k in range(len(routes)):
            source, target, tally = routes[k, 0], routes[k, 1], routes[k, 2]
            for j in range(size):
                flow[j] = rates[sex, k, j] * y[sex, source, j] * (force[j] if target == E else 1)
            for j in range(size):
                change[sex, source, j] -= flow[j]
            for j in range(size):
                change[sex, target, j] += flow[j]
            for j in range(size if tally else 0):
                change[sex, tally, j] += flow[j]
    return change


@compiled
def _step(y: np.ndarray, h: float, routes: np.ndarray, rates: tuple[np.ndarray, ...]) -> None:
    """One classical Runge-Kutta step in place, given the rates at its start, middle and end."""
    stages = ((0, 1 / 6, 0.5), (1, 1 / 3, 0.5), (1, 1 / 3, 1.0), (2, 1 / 6, 0.0))
    total = y.reshape(-1)
    start, trial = total.copy(), total.copy()
    for when, weight, reach in stages:
        slope = _slope(trial.reshape(y.shape), routes, rates[when]).reshape(-1)
        for j in range(len(total)):
            total[j] += h * weight * slope[j]
            trial[j] = start[j] + h * reach * slope[j]


def _linear(rates: list[Rates], rho: Value, eta: Value, shape: tuple) -> tuple[np.ndarray, ...]:
    """`flows` as arrays: each flow's route, and its rate per person. Eq. 2's matrix comes last."""
    unit = [flows([1] * 6, 1, r) for r in rates]
    routes = [
        (source, target, 6 if target == I else 7 if name in DEATHS else 0)
        for name, (source, target, _) in unit[0].items()
    ]
    matrix = zip(mix(rho, rates[0].beta, 0, eta), mix(rho, 0, rates[1].beta, eta), strict=True)
    table = np.empty((2, len(routes) + 2, *shape))
    for sex, row in enumerate(matrix):
        for k, rate in enumerate([*(flow[2] for flow in unit[sex].values()), *row]):
            table[sex, k] = rate
    return np.array(routes), table.reshape(2, len(routes) + 2, -1)


def project(
    before: Parameters, after: Parameters, start: np.ndarray, years: int = 10, phase_in: int = 1
) -> Projection:
    """Follow a batch, half-year by half-year, as its rates move linearly from `before` to `after`.

    All sets take the same classical Runge-Kutta steps, short enough for the fastest of them.
    """
    old, new = by_sex(before), by_sex(after)
    shape = np.broadcast_shapes(start.shape[2:], before.shape, after.shape)

    @lru_cache(2)
    def part_way(w: float) -> tuple[np.ndarray, ...]:
        def moved(a: Value, b: Value) -> Value:
            return a + w * (b - a) if w < 1 else b

        rates = [Rates(*map(moved, *sex)) for sex in zip(old, new, strict=True)]
        return _linear(rates, moved(before.rho, after.rho), moved(before.eta, after.eta), shape)

    exits = [
        np.max(rate)
        for r in old + new
        for rate in (r.tau, r.kappa + r.epsilon, r.delta + r.gamma + r.mu_t, r.omega, r.nu)
    ]
    # Short steps for accuracy; but a very fast rate soon settles, and needs only stability.
    fastest = max(exits)
    steps = int(np.ceil(0.5 * max(min(fastest, 6) / 0.4, fastest / 1.5)))
    h = 0.5 / steps
    y = np.zeros((2, 8, *shape))
    y.T[..., :6, :] = start.T  # transposed, so that one start broadcasts over a batch
    kept = [y[:, [I, 6, 7]]]
    for half_year in range(2 * years):
        for step in range(steps):
            times = (half_year + (step + np.array([0, 0.5, 1])) / steps) / 2
            stages = [part_way(t / phase_in if t < phase_in else 1) for t in times]
            _step(y.reshape(2, 8, -1), h, stages[0][0], tuple(rates for _, rates in stages))
        kept.append(y[:, [I, 6, 7]])
    return Projection(np.arange(2 * years + 1) / 2, *np.stack(kept, axis=2).swapaxes(0, 1))


def unchanged(parameters: Parameters, start: np.ndarray, years: int) -> Projection:
    """What `project` gives with no change, from a start that keeps its shape: `steady.long_run`.

    Each half year is then a fixed multiple of the last, so only the first need be integrated.
    """
    first = project(parameters, parameters, start, 1, 0)
    total = first.prevalence.sum(axis=0)
    scale = np.moveaxis((total[1] / total[0])[..., None] ** np.arange(2 * years + 1), -1, 0)
    so_far = scale.cumsum(axis=0) - scale
    return Projection(
        np.arange(2 * years + 1) / 2,
        first.prevalence[:, :1] * scale,
        first.cases[:, 1:2] * so_far,
        first.deaths[:, 1:2] * so_far,
    )
