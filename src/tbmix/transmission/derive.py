"""SymPy derivations. They start from `model.flows` and from nothing else."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from tbmix.transmission.model import (
    COMPARTMENTS,
    E,
    I,
    L,
    Parameters,
    R,
    Rates,
    S,
    T,
    Value,
    by_sex,
    derivatives,
    flows,
    forces,
    mix,
)

rho = sp.Symbol("rho", real=True)
d, force, R_m, R_f, eta = sp.symbols("d lambda R_m R_f eta", positive=True)
RATES = Rates(*sp.symbols(Rates._fields, positive=True))
_BY_SEX = ("epsilon", "nu", "omega", "delta", "beta")
MEN, WOMEN = (
    RATES._replace(**{name: sp.Symbol(f"{name}_{sex}", positive=True) for name in _BY_SEX})
    for sex in "mf"
)


def state(suffix: str = "") -> list[sp.Symbol]:
    return [sp.Symbol(name + suffix) for name in COMPARTMENTS]


def linearise(
    states: list[list[sp.Symbol]], exposures: list[sp.Expr], rates: list[Rates]
) -> tuple[sp.Matrix, sp.Matrix]:
    """F (new infections) and V (all other moves) at the infection-free state."""
    new, net = [], []
    for x, exposure, r in zip(states, exposures, rates, strict=True):
        infection = flows(x, exposure, r)["infection"][2]
        new += [infection if k == E else 0 for k in range(E, 6)]
        net += derivatives(x, exposure, r)[E:]
    infected = [symbol for x in states for symbol in x[E:]]
    clean = {symbol: int(k == S) for x in states for k, symbol in enumerate(x)}
    F = sp.Matrix(new).jacobian(infected).subs(clean)
    return F, F - sp.Matrix(net).jacobian(infected).subs(clean)


@cache
def full_system(exposure: Value = 1) -> tuple[sp.Matrix, sp.Matrix]:
    """F and V of the two-sex model: 10 by 10, men's E, L, I, T, R and then women's.

    Here and below, `exposure` is 1 for the paper's model, or the symbol `eta` for ours.
    """
    states = [state("_m"), state("_f")]
    return linearise(states, list(forces(states, [MEN, WOMEN], rho, exposure)), [MEN, WOMEN])


def _one_sex_matrices() -> tuple[sp.Matrix, sp.Matrix]:
    x = state()
    return linearise([x], [RATES.beta * x[I]], [RATES])


@cache
def exits() -> dict[sp.Symbol, sp.Expr]:
    """V's diagonal, the total rate of leaving each state. Results are written in these."""
    V = _one_sex_matrices()[1]
    return {
        sp.Symbol(f"k_{name}", positive=True): sp.expand(rate)
        for name, rate in zip(COMPARTMENTS[E:], V.diagonal(), strict=True)
    }


def _shorthand() -> sp.Matrix:
    """Zero, written so that adding it to V puts the exit rates' symbols on the diagonal."""
    return sp.diag(*(symbol - rate for symbol, rate in exits().items()))


def spell_out(expression: sp.Expr, r: Rates = RATES) -> sp.Expr:
    """A result in terms of one sex's rates, which may be symbols or numbers."""
    return expression.subs(exits()).subs(dict(zip(RATES, r, strict=True)), simultaneous=True)


def _positive(ratio: sp.Expr) -> sp.Expr:
    """Factored, with a leading minus sign moved into the denominator's sum."""
    above, below = sp.fraction(sp.factor(ratio))
    if not above.could_extract_minus_sign():
        return above / below
    return -above / sp.Mul(*(-part if part.is_Add else part for part in sp.Mul.make_args(below)))


class OneSex(NamedTuple):
    r0: sp.Expr
    progression: sp.Expr  # P: the chance that an infection ever becomes active TB
    duration: sp.Expr  # T: the time with active TB from then on, over all episodes


@cache
def one_sex() -> OneSex:
    """R0 of the one-sex model, as the only non-zero eigenvalue of F V⁻¹, and its factors."""
    F, V = _one_sex_matrices()
    # V⁻¹[a, b] is the time spent in a by someone who starts in b. S has no row.
    time = (V + _shorthand()).expand().inv()
    from_infection, from_onset = (time[I - 1, k - 1] for k in (E, I))
    (r0,) = (value for value in (F * time).eigenvals() if value != 0)
    return OneSex(*map(_positive, (r0, from_infection / from_onset, from_onset)))


def generation_matrix(exposure: Value = 1) -> sp.Matrix:
    """G: new cases in each sex (rows) caused by one new case of each sex (columns)."""
    one = one_sex()
    caught = sp.diag(*(spell_out(one.progression, r) for r in (MEN, WOMEN)))
    given_out = sp.diag(*(r.beta * spell_out(one.duration, r) for r in (MEN, WOMEN)))
    return caught * mixing_matrix(exposure) * given_out


def mixing_matrix(exposure: Value = 1) -> sp.Matrix:
    """M of Eq. 2."""
    return sp.Matrix(mix(rho, R_m, R_f, exposure)).jacobian([R_m, R_f])


@cache
def two_sex(exposure: Value = 1) -> tuple[sp.Expr, sp.Expr]:
    """R0 and the M:F ratio of new infections. At eta = 1 that ratio is MF(rho) / MF(0).

    Dividing each sex's cases by its P turns G into M diag(R_m, R_f), with the same eigenvalues.
    """
    scaled = mixing_matrix(exposure) * sp.diag(R_m, R_f)
    example = {R_m: 2, R_f: 1, rho: 0, eta: 1}  # the roots never cross: any point tells which leads
    r0, _, (vector,) = max(scaled.eigenvects(), key=lambda found: found[0].subs(example))

    def tidy(expression: sp.Expr) -> sp.Expr:
        def by_rho(power: sp.Expr) -> sp.Expr:
            return sp.sqrt(sp.collect(power.base, rho, sp.factor))

        return sp.factor(expression).replace(lambda e: e.is_Pow and e.exp == sp.S.Half, by_rho)

    return tidy(r0), tidy(vector[0] / vector[1])


@cache
def prevalence_curve() -> sp.Expr:
    """One sex's equilibrium prevalence as a function of a steady force of infection."""
    x = state()
    # S follows from the others. The five remaining equations are linear in the compartments.
    equations = [change.subs(x[S], 1 - sum(x[E:])) for change in derivatives(x, force, RATES)[E:]]
    A, b = sp.linear_eq_to_matrix(equations, x[E:])
    A = (A - _shorthand()).expand()
    replaced = A.copy()
    replaced[:, I - 1] = b
    above, below = (sp.expand(m.det(method="berkowitz")) for m in (replaced, A))  # Cramer's rule
    return above / below


@cache
def ever_infected() -> sp.Expr:
    """1 - S of one sex, at a steady force of infection and the prevalence d."""
    x = state()
    change = derivatives([*x[:I], d, *x[T:]], force, RATES)
    whole = [change[S].subs(x[E], 1 - x[S] - d - x[L] - x[T] - x[R]), change[T]]
    return sp.factor(1 - sp.solve([sp.expand(each) for each in whole], [x[S], x[T]])[x[S]])


@cache
def quadratic() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The coefficients of 1, d and d² in Q(d; beta), on the scale that the paper's code uses."""
    above, below = sp.fraction(prevalence_curve().subs(force, RATES.beta * d))
    constant, linear, square = sp.Poly(sp.expand(above / d) - below, d).all_coeffs()[::-1]
    k_E, k_L, _, k_T, k_R = exits()
    one = one_sex()
    scale = sp.cancel(RATES.mu * k_E * k_L * k_T * k_R * (one.r0 - 1) / one.duration / constant)
    return sp.factor(scale * constant), sp.factor(scale * linear), sp.factor(scale * square)


@cache
def _compiled() -> Callable:
    return sp.lambdify([MEN, WOMEN[-len(_BY_SEX) :], rho, eta], full_system(eta))


def matrices(p: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """`full_system` in numbers, for one parameter set."""
    men, women = by_sex(p)
    return _compiled()(men, women[-len(_BY_SEX) :], p.rho, p.eta)
