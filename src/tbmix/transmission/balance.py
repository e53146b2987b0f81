"""One sex at a steady force of infection: the closed forms behind R0 and the equilibrium.

They are factored by hand so that no large terms cancel. `derive` obtains them independently
from the flows, and the tests prove the two equal.
"""

from typing import NamedTuple

import numpy as np

from tbmix.transmission.model import Rates, Value


class Response(NamedTuple):
    """Prevalence under a steady force x is x (n0 + n1 x) / (q0 + q1 x + q2 x²)."""

    n0: Value
    n1: Value
    q0: Value
    q1: Value
    q2: Value

    def prevalence(self, force: Value) -> Value:
        return force * (self.n0 + self.n1 * force) / (self.q0 + force * (self.q1 + self.q2 * force))

    def force(self, prevalence: Value) -> Value:
        """The steady force that gives this prevalence. It is infinite if none is enough."""
        a, b = self.n1 - prevalence * self.q2, self.n0 - prevalence * self.q1
        c = prevalence * self.q0
        with np.errstate(divide="ignore", invalid="ignore"):
            below = b + np.sqrt(b * b + 4 * a * c)
            return np.where(below > 0, 2 * c / below, np.inf)[()]

    def exposed(self, h: Value) -> "Response":
        """The response of a sex that meets h times the force."""
        return Response(h * self.n0, h * h * self.n1, self.q0, h * self.q1, h * h * self.q2)

    def needed(self, force: Value) -> tuple[Value, Value]:
        """Force over prevalence, which is the beta that sustains this force, and its slope."""
        below, bend = self.n0 + self.n1 * force, self.q2 * force
        rising = self.q1 + bend
        beta = (self.q0 + force * rising) / below
        return beta, (rising + bend - beta * self.n1) / below

    def quadratic(self, beta: Value) -> tuple[Value, Value, Value]:
        """Coefficients of 1, d and d² in the paper's Q(d; beta), up to a constant factor."""
        return beta * self.n0 - self.q0, beta * (beta * self.n1 - self.q1), -(beta**2) * self.q2

    def endemic(self, beta: Value) -> Value:
        """Prevalence when the force is beta times prevalence: Q's positive root, or 0."""
        c, b, a = self.quadratic(beta)
        c = np.maximum(c, 0)
        root = np.sqrt(b * b - 4 * a * c)
        with np.errstate(divide="ignore", invalid="ignore"):  # each form is exact on its own side
            return np.where(c == 0, 0, np.where(b < 0, 2 * c / (root - b), -(b + root) / (2 * a)))


def _per_case(r: Rates) -> tuple[Value, Value, Value]:
    """People in T and in R for each one in I, and the rate of leaving I net of relapse."""
    treated = r.delta / (r.mu + r.tau)
    recovered = treated * r.theta * r.tau / (r.mu + r.omega)
    return treated, recovered, r.mu + r.mu_t + r.gamma + r.delta - r.omega * recovered


def response(r: Rates) -> Response:
    """How one sex's prevalence answers to the force of infection."""
    treated, recovered, leaving = _per_case(r)
    early = r.mu + r.kappa + r.epsilon
    ever_ill = 1 + treated + recovered
    n0 = r.epsilon * (r.mu + r.nu) + r.nu * r.kappa
    n1 = r.epsilon * r.psi
    lost = leaving * (r.mu + r.nu) - r.nu * r.gamma
    latent = r.kappa * leaving + r.gamma * r.epsilon
    q1 = early * leaving * r.psi + ever_ill * n0 + lost + (1 - r.psi) * latent
    return Response(n0, n1, early * lost, q1, ever_ill * n1 + leaving * r.psi)


def compartments(r: Rates, force: Value, prevalence: Value) -> np.ndarray:
    """The six compartments that go with a steady force and prevalence."""
    treated, recovered, leaving = _per_case(r)
    late = r.mu + r.nu + r.psi * force
    common = r.epsilon * late + r.nu * r.kappa
    early = (leaving * late - r.nu * r.gamma) / common
    latent = (r.kappa * leaving + r.gamma * r.epsilon) / common
    infected = [prevalence * each for each in (early, latent, 1, treated, recovered)]
    return np.array(np.broadcast_arrays(1 - sum(infected), *infected))
