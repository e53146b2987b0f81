import numpy as np
import pytest

from tbmix.book import replication
from tbmix.transmission import invasion, priors, sensitivity


def test_indices_of_a_function_with_known_answers():
    """x + y z, on uniform inputs from -1 to 1, has the variances 1/3 and 1/9."""

    def model(cube):
        x, y, z = 2 * cube.T - 1
        return {"value": x + y * z}

    found = sensitivity.pooled(sensitivity.sobol(model, "xyz", 1024, 8, seed=0))["value"].values
    assert found[..., 0] == pytest.approx(np.array([[0.75, 0, 0], [0.75, 0.25, 0.25]]), abs=0.01)
    assert (found[..., 1] < found[..., 2]).all()


def test_the_correlation_ratio_allows_for_correlated_inputs():
    x, noise = np.random.default_rng(0).normal(size=(2, 100_000))
    y = x + (0.6 * x + 0.8 * noise)
    assert sensitivity.correlation_ratio(x, y) == pytest.approx(1.6**2 / 3.2, abs=0.01)


def test_endemic_indices_match_binning_of_random_draws(uganda, endemic):
    r0 = invasion.r0(endemic)
    runs = sensitivity.endemic_indices(uganda, r0, 1024, 2, seed=1).sel(order="first").mean("run")
    p = priors.prior_draws(uganda, 40_000, seed=3)
    wanted = np.random.default_rng(3).choice(r0, 40_000)
    outcomes = sensitivity.log_outcomes(p.replace(beta=p.beta * wanted / invasion.r0(p)))
    for outcome, y in outcomes.items():
        for name, x in {"alpha": p.alpha, "r0": wanted, "p": p.p}.items():
            expected = sensitivity.correlation_ratio(x, y)
            assert runs[outcome].sel(parameter=name) == pytest.approx(expected, abs=0.03)


def test_prior_indices_match_binning_and_are_seeded():
    first, again, other = (replication.sobol_runs(seed, 2048, 3) for seed in (0, 0, 1))
    assert first.equals(again) and not first.equals(other)
    p = priors.prior_draws(replication.sobol_setting(), 200_000, seed=1)
    expected = sensitivity.correlation_ratio(
        p.alpha, sensitivity.outcomes(p)["prevalence_ratio"], 5000
    )
    found = first["prevalence_ratio"].sel(order="first", parameter="alpha").mean()
    assert found == pytest.approx(expected, abs=0.08)


def test_both_ways_of_drawing_the_prior_find_the_same_endemic_share(uganda):
    cube = np.random.default_rng(0).random((100_000, 12))
    shares = [
        np.mean(invasion.r0(p) > 1)
        for p in (priors.from_quantiles(cube, uganda), priors.prior_draws(uganda, 100_000, seed=1))
    ]
    assert shares[0] == pytest.approx(shares[1], rel=0.12)
