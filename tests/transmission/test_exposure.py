from dataclasses import replace

import numpy as np
import pytest
import stanli
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tbmix.fitting import analysis
from tbmix.transmission import (
    attribution,
    balance,
    calibration,
    cut_exposure,
    derive,
    dynamics,
    effects,
    falling,
    invasion,
    model,
    priors,
    shapley,
    steady,
    verification,
)
from tbmix.transmission.setting import BY_SEX, TARGETS

ratios = st.floats(0.2, 5)


@pytest.fixture(scope="module")
def base(uganda):
    return priors.prior_means(uganda).replace(alpha=1.5, eta=1.6, pi=0.7, nu=0.004, beta=11)


@pytest.fixture(scope="module")
def surveyed(uganda):
    return replace(uganda, infection_ratio=1.3, infection_ratio_sd=0.13)


@given(eta=ratios, alpha=ratios, rho=st.floats(-1, 1))
def test_r0_and_the_early_ratio_are_those_of_the_next_generation_matrix(eta, alpha, rho, base):
    p = base.replace(eta=eta, alpha=alpha, rho=min(rho, 0.99))
    men, women = model.by_sex(p)
    values = {derive.rho: p.rho, derive.eta: eta}
    F, V = derive.matrices(p)
    roots, vectors = np.linalg.eig(F @ np.linalg.inv(V))
    lead = vectors[:, roots.real.argmax()].real
    closed = {derive.R_m: invasion.one_sex_r0(men), derive.R_f: invasion.one_sex_r0(women)}
    r0, ratio = (float(each.xreplace(values | closed)) for each in derive.two_sex(derive.eta))
    assert [invasion.r0(p), r0] == pytest.approx([roots.real.max()] * 2, rel=1e-9)
    assert ratio == pytest.approx(lead[0] / lead[5], rel=1e-7)
    rates, shapes = np.linalg.eig(F - V)
    shape = shapes[:, rates.real.argmax()].real
    assert invasion.growth_rate(p) == pytest.approx(rates.real.max(), abs=1e-9)
    assert invasion.early_ratio(p) == pytest.approx(shape[2] / shape[7], rel=1e-6)


@pytest.mark.parametrize("eta", [0.4, 3])
def test_the_equilibrium_is_where_integration_ends(eta, base):
    p = base.replace(eta=eta, beta=20)
    end = dynamics.simulate(p, dynamics.seeded(1e-3), np.array([1e5]))[:, :, 0]
    assert steady.equilibrium(p) == pytest.approx(end, rel=1e-6)
    assert steady.infected(p, *end[:, model.I]) == pytest.approx(1 - end[:, model.S], rel=1e-6)
    force = steady.exposures(p, *end[:, model.I])[0]
    found = derive.spell_out(derive.ever_infected(), model.by_sex(p)[0])
    found = found.subs({derive.force: force, derive.d: end[0, model.I]})
    assert float(found) == pytest.approx(1 - end[0, model.S], rel=1e-6)


def test_the_three_ways_to_an_equilibrium_agree(endemic):
    p = endemic.replace(eta=np.geomspace(0.2, 5, 2000), beta=4 * endemic.beta)
    d = steady.prevalences(p)
    assert d.min() > 0 and steady.residual(p, steady.equilibrium(p)).max() < 1e-10
    beta, *again = steady.at_force(p, sum(steady.exposures(p, *d)) / 2)
    assert np.allclose(beta, p.beta, rtol=1e-8) and np.allclose(again, d, rtol=1e-8, atol=0)
    curves = [balance.response(r) for r in model.by_sex(p)]
    needed = [curve.force(ill) for curve, ill in zip(curves, d, strict=True)]
    assert np.allclose(needed, steady.exposures(p, *d), rtol=1e-7, atol=0)
    assert balance.response(model.by_sex(p[0])[0]).force(0.9) == np.inf


def test_the_papers_derivations_are_the_case_of_equal_exposure():
    for ours, theirs in zip(derive.two_sex(derive.eta), derive.two_sex(), strict=True):
        assert sp.simplify(ours.subs(derive.eta, 1) - theirs) == 0


def test_exposure_is_a_fifth_cause_only_where_it_differs(base):
    parts = shapley(base)
    assert tuple(parts) == attribution.ALL_CAUSES and parts["exposure"] > 0
    assert sum(parts.values()) == pytest.approx(np.log(steady.prevalence_ratio(base)))
    assert tuple(shapley(base.replace(eta=1))) == attribution.CAUSES
    alone = shapley(attribution.only(base, ("exposure",)).replace(beta=20))
    assert alone["exposure"] == pytest.approx(sum(alone.values()))


@given(eta=ratios, share=st.floats(0, 1))
def test_cutting_exposure_leaves_womens_force_as_it_was(eta, share, base):
    p = base.replace(eta=eta)
    was, now = (steady.exposures(q, 0.004, 0.002) for q in (p, cut_exposure(p, share)))
    assert now[1] == pytest.approx(was[1])
    assert now[0] == pytest.approx(was[0] * (1 - share * max(1 - 1 / eta, 0)))


def test_a_projected_cut_in_exposure_follows_the_integrated_one(base):
    after = cut_exposure(base, 1)
    end = dynamics.simulate(after, steady.equilibrium(base), np.array([10.0]))[:, model.I, 0]
    found = effects(base, after, phase_in=0).isel(time=-1, draw=0)
    assert found["prevalence"] == pytest.approx(model.PER * end.mean(), rel=1e-5)
    assert found["prevalence_reduction"] > 5
    with pytest.raises(ValueError, match="excess exposure"):
        cut_exposure(base, 1.1)


@pytest.mark.parametrize("logs", [False, True])
def test_the_density_is_prior_times_likelihood(logs, surveyed):
    """The Jacobian comes from finite differences here, and from calculus in Stan."""
    by_sex = {"prevalence_men": 640, "prevalence_women": 160, "log_scale": BY_SEX[:3]}
    setting = replace(surveyed, **by_sex, prevalence_men_sd=70, prevalence_women_sd=40)
    setting = setting if logs else surveyed
    fit, table = calibration.calibrate(setting), priors.for_setting(setting)
    code = calibration.program("exact", exposure=True)
    stan = stanli.Model(stan_code=code, data=calibration.stan_data(setting, table))
    gaps = []
    for k in range(0, 4000, 200):
        p = fit.parameters[k]
        free = {n: fit[n][k] for n in [*table, "d_m", "d_f"] if n not in ("beta", "eta")}
        slopes = [
            np.subtract(*(steady.prevalences(p.replace(**{n: x + h})) for h in (1e-5, -1e-5)))
            for n, x in {"beta": p.beta, "eta": p.eta}.items()
        ]
        seen = calibration.observe(p, *steady.prevalences(p))
        expected = (
            sum(prior.law.logpdf(fit[name][k]) for name, prior in table.items())
            - sum(setting.score(name, seen[name]) ** 2 for name in setting.targets) / 2
            - np.log(abs(np.linalg.det(slopes)))
            + np.log(list(free.values())).sum()  # Stan's own transforms
            + np.log1p([-free[name] for name in ("c", "p", "psi")]).sum()
        )
        gaps.append(stan.log_prob_grad(stan.unconstrain(free))[0] - expected)
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("alpha", [0.6, 2])
@pytest.mark.parametrize("eta", [0.6, 2])
def test_known_exposure_and_progression_are_recovered(eta, alpha, base, uganda):
    truth = base.replace(alpha=alpha, eta=eta)
    seen = calibration.observe(truth, *steady.prevalences(truth))
    data = {name: seen[name] for name in (*TARGETS, "infection_ratio")}
    setting = replace(uganda, **data, **{f"{name}_sd": data[name] / 40 for name in data})
    found = analysis.analyse(calibration.calibrate(setting))
    assert found.flags == [] and found.fit.draws.attrs["adapt_delta"] == 0.95  # no retry
    for name in ("alpha", "eta"):
        mean, low, high = found.estimates[name]
        assert low < getattr(truth, name) < high and not low < 1 < high
        assert mean == pytest.approx(getattr(truth, name), rel=0.12)


def test_ranks_of_synthetic_truths_are_uniform(surveyed):
    ranks = verification.ranks(surveyed, 25, seed=2)
    assert len(ranks) == 25 and "eta" in ranks
    assert min(stats.kstest(ranks[name], "uniform").pvalue for name in ranks) > 0.001


def test_measured_contacts_replace_the_prior_for_mixing(uganda):
    fit = calibration.calibrate(replace(uganda, own_sex_contacts=0.7, own_sex_contacts_sd=0.01))
    assert fit["rho"].mean() == pytest.approx(0.4, abs=0.01)
    assert "eta" not in fit.draws.posterior


def test_an_epidemic_that_does_not_fall_is_the_steady_one(base):
    force = sum(steady.exposures(base, *steady.prevalences(base))) / 2
    still = falling.Epidemic(base, "transmission", 0, force)
    after = effects(base, analysis.CHANGES["raise_men"](base), phase_in=0).isel(time=-1, draw=0)
    expected = {f"shapley_{cause}": part for cause, part in shapley(base).items()}
    for name in ("prevalence_reduction", "deaths_averted"):
        expected[f"raise_men_{name}"] = after[name].item()
    assert still.truth() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("driver", falling.DRIVERS)
def test_a_falling_epidemic_arrives_where_it_was_asked_to(driver, base):
    past, d = falling.arriving(base, driver, -0.02).history(), steady.prevalences(base)
    ill, infected = past[:, model.I], 1 - past[:, model.S, -1]
    assert ill[:, -1] == pytest.approx(d, rel=1e-3)
    assert np.divide(*infected) == pytest.approx(np.divide(*steady.infected(base, *d)), rel=1e-3)
    assert np.log(ill[:, -1].sum() / ill[:, -11].sum()) / 10 == pytest.approx(-0.02, abs=0.004)


def test_a_fall_that_transmission_cannot_give_is_an_error(base):
    with pytest.raises(ValueError, match="no fall in transmission"):
        falling.arriving(base, "transmission", -0.2)
