import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tbmix import datasets, stan
from tbmix.book import national
from tbmix.pooling import countries, evidence, hierarchy, risk_factors
from tbmix.transmission import calibration, priors, steady

PEER = """
data { int n; array[n] vector[2] y; array[n] vector[2] se; }
parameters { vector[2] typical; vector<lower=0>[2] spread; real<lower=-1, upper=1> r; }
model {
  typical ~ normal(0, 1);
  spread ~ normal(0, 0.3);
  for (k in 1:n) {
    real shared = r * spread[1] * spread[2];
    vector[2] total = square(spread) + square(se[k]);
    y[k, 1] ~ normal(typical[1], sqrt(total[1]));
    y[k, 2] ~ normal(typical[2] + shared / total[1] * (y[k, 1] - typical[1]),
                     sqrt(total[2] - square(shared) / total[1]));
  }
}
"""


@pytest.fixture(scope="module")
def settings():
    return national.settings(national.latest())


@pytest.fixture(scope="module")
def india(settings):
    return calibration.calibrate(settings["IND"], priors=priors.NEUTRAL)


def test_the_grid_agrees_with_stan(settings):
    y, se = countries.gaps(settings.values())
    starts = [{"typical": [0.5, 0.5], "spread": [0.2, 0.2], "r": 0.0}] * 4
    peer = stan.sample(PEER, {"n": len(y), "y": y, "se": se}, starts, stan.Sampler(seed=1))
    ours = hierarchy.fit(y, se).draw(20_000, np.random.default_rng(1))
    for name in ("typical", "spread"):
        theirs = peer.posterior[name].to_numpy().reshape(-1, 2)
        assert getattr(ours, name).mean(0) == pytest.approx(theirs.mean(0), abs=0.006)
        assert getattr(ours, name).std(0) == pytest.approx(theirs.std(0), rel=0.07)


@pytest.mark.parametrize("size", [1, 2])
def test_intervals_hold_truths_from_the_prior_as_often_as_they_should(size):
    rng, ranks = np.random.default_rng(1), []
    for _ in range(200):
        typical, spread = rng.normal(size=size), np.abs(rng.normal(0, 0.3, size))
        r = rng.uniform(-1, 1)
        between = (r + (1 - r) * np.eye(size)) * np.outer(spread, spread)
        true = rng.multivariate_normal(typical, between, 7)
        se = rng.uniform(0.05, 0.3, (6, size))
        draws = hierarchy.fit(rng.normal(true[:6], se), se).draw(300, rng)
        found = (draws.typical, draws.spread, draws.places[0], draws.new)
        pairs = zip(found, (typical, spread, true[0], true[6]), strict=True)
        ranks.append([(each < truth).mean(axis=0)[-1] for each, truth in pairs])
    assert (np.abs(np.array(ranks) - 0.5) < 0.25).mean(axis=0) == pytest.approx(0.5, abs=0.11)
    assert np.mean(ranks, axis=0) == pytest.approx(0.5, abs=0.07)


@given(st.lists(st.floats(-1, 1), min_size=2, max_size=6))
def test_pooling_favours_neither_sex(estimates):
    errors = np.linspace(0.05, 0.3, len(estimates))
    men, women = (hierarchy.fit(sign * np.array(estimates), errors).prediction for sign in (1, -1))
    assert men[0] == pytest.approx(-women[0]) and men[1] == pytest.approx(women[1])


def test_a_missing_estimate_is_an_error():
    with pytest.raises(ValueError, match="finite"):
        hierarchy.fit(np.array([0.1, np.nan]), np.array([0.1, 0.1]))


def test_only_a_local_survey_gets_an_allowance():
    surveys = evidence.infection().set_index("iso3", drop=False).rename_axis(None)
    own = evidence.by_country(evidence.infection())
    assert own.error["IND"] == pytest.approx(surveys.error["IND"])
    assert own.error["VNM"] > 1.3 * surveys.error["VNM"]


@pytest.mark.parametrize("kind", ["infection_ratio", "force_ratio", "eta"])
def test_a_fits_own_ratios_give_back_its_own_parameters(kind, india):
    p = india.parameters
    known = {name: india[name] for name in ("infection_ratio", "eta")}
    known["force_ratio"] = np.divide(*steady.exposures(p, india["d_m"], india["d_f"]))
    ratios = {name: india[name] for name in ("prevalence_ratio", "notification_ratio", "rho")}
    found = countries.matching(india, ratios | {kind: known[kind]})
    for name in ("alpha", "eta", "pi", "beta", "p"):
        assert np.allclose(getattr(found, name), getattr(p, name), rtol=1e-7)


def test_matched_parameters_give_the_pooled_ratios(settings, india):
    pooled = countries.pool(settings, evidence.infection(), evidence.contacts(), seed=1)
    for place in ("IND", "new"):
        p = countries.matching(india, pooled[place])
        seen = calibration.observe(p, *steady.prevalences(p)) | {"rho": p.rho}
        same = np.all([np.isclose(seen[k], draws, 1e-7) for k, draws in pooled[place].items()], 0)
        assert same.mean() > 0.995
    own, borrowed = (np.log(pooled[k]["infection_ratio"]).std() for k in ("IND", "UGA"))
    assert own < 0.04 < borrowed


def test_impossible_draws_are_replaced_if_rare_and_refused_if_not(india):
    names = ("prevalence_ratio", "notification_ratio", "rho", "infection_ratio")
    ratios = {name: india[name].copy() for name in names}
    ratios["infection_ratio"][5] = 50
    found = countries.matching(india, ratios).alpha
    assert np.flatnonzero(~np.isclose(found, india["alpha"])).tolist() == [5]
    ratios["infection_ratio"][:1000] = 50
    with pytest.raises(ValueError, match="cannot give these ratios in India"):
        countries.matching(india, ratios)


def test_risk_factors_give_the_ratio_found_by_counting_people():
    rng, context = np.random.default_rng(1), datasets.read("country_context").head(2).tail(1)
    risks = datasets.read("relative_risks").set_index("factor").rr
    risks = pd.concat([risks, pd.Series({"hiv": context.hiv_rr.item()})])

    def mean_risk(sex):
        shares = context[[f"{factor}_{sex}" for factor in risks.index]].to_numpy() / 100
        return np.where(rng.random((10**6, 5)) < shares, risks, 1).prod(axis=1).mean()

    found = sum(risk_factors.log_ratios(context, 4000, 1).values())
    assert np.exp(np.median(found)) == pytest.approx(mean_risk("men") / mean_risk("women"), 0.02)
