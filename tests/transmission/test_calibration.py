from dataclasses import replace

import numpy as np
import pytest
import stanli
from scipy import stats

from tbmix import stan
from tbmix.book import claims, replication
from tbmix.fitting import analysis
from tbmix.stan import posterior
from tbmix.transmission import calibration, invasion, priors, steady, verification
from tbmix.transmission.setting import TARGETS, targets


def test_table_2_and_the_headline_results_agree(published):
    ours = replication.table2(published) | replication.equalise(published, 1)
    assert claims.judge(ours).verdict.tolist() == ["agrees"] * 18
    assert len(published["Uganda"]["alpha"]) >= 15_000


def test_every_exact_draw_is_an_endemic_equilibrium(exact):
    for fit in exact.values():
        assert analysis.equilibrium_error(fit).max() < 1e-8
        assert invasion.r0(fit.parameters).min() > 1
        assert fit.diagnostics.divergent == 0


def test_the_exact_density_is_prior_times_likelihood(exact):
    """The Jacobian comes from a finite difference here, and from calculus in Stan."""
    fit, table = exact["Uganda"], priors.table1()
    model = stanli.Model(
        stan_code=calibration.program("exact"), data=calibration.stan_data(fit.setting, table)
    )
    gaps = []
    for k in range(0, 4000, 200):
        p, force = fit.parameters[k], fit["force"][k]
        free = {name: fit[name][k] for name in [*table, "force"] if name != "beta"}
        low, high = (steady.at_force(p, force * (1 + h))[0] for h in (-1e-5, 1e-5))
        seen = calibration.observe(p, *steady.prevalences(p))
        expected = (
            sum(prior.law.logpdf(fit[name][k]) for name, prior in table.items())
            + stats.norm(*targets(fit.setting)).logpdf([seen[name] for name in TARGETS]).sum()
            + np.log((high - low) / (2e-5 * force))
            + np.log(list(free.values())).sum()  # Stan's own transforms
            + np.log1p([-free[name] for name in ("c", "p", "psi")]).sum()
        )
        gaps.append(model.log_prob_grad(model.unconstrain(free))[0] - expected)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("name", ["Ethiopia", "Uganda"])
def test_the_determinant_turns_the_published_posterior_into_the_exact(name, published, exact):
    weights = verification.determinant(published[name])

    def shift(parameter, weights):
        mean = np.average(published[name][parameter], weights=weights)
        return abs(mean - exact[name][parameter].mean()) / exact[name][parameter].std()

    assert shift("beta", None) > 0.2
    assert max(shift(parameter, weights) for parameter in priors.table1()) < 0.1


@pytest.mark.parametrize("method", calibration.METHODS)
def test_a_known_truth_is_recovered(method, uganda):
    truth = priors.prior_means(uganda).replace(alpha=2, pi=0.6, nu=0.004, beta=11)
    seen = calibration.observe(truth, *steady.prevalences(truth))
    data = {name: seen[name] for name in TARGETS}
    setting = replace(uganda, **data, **{f"{name}_sd": data[name] / 20 for name in TARGETS})
    fit = calibration.calibrate(setting, method)
    for name in ("alpha", "pi"):
        assert fit[name].mean() == pytest.approx(getattr(truth, name), rel=0.06)
        assert fit[name].std() < 0.1 * getattr(truth, name)


def test_ranks_of_synthetic_truths_are_uniform(uganda):
    ranks = verification.ranks(uganda, 25, seed=2)
    assert len(ranks) == 25
    assert min(stats.kstest(ranks[name], "uniform").pvalue for name in ranks) > 0.001


@pytest.mark.parametrize("seed", [0, 2, 3, 2**31 - 1])
def test_other_seeds_converge_to_the_same_answer(seed, exact):
    fit = calibration.calibrate(exact["Uganda"].setting, seed=seed)
    assert 0 < abs(fit["alpha"].mean() - exact["Uganda"]["alpha"].mean()) < 0.04


@pytest.mark.parametrize("ratio", [0.5, 6])
@pytest.mark.parametrize("prevalence", [20, 2000])
def test_the_corners_of_the_stated_range_converge(prevalence, ratio, uganda):
    women = 2 * prevalence / (1 + ratio)
    data = dict(zip(TARGETS, [prevalence, ratio, 0.4 * ratio * women, 0.5 * women], strict=True))
    setting = replace(uganda, **data, **{f"{name}_sd": data[name] / 10 for name in TARGETS})
    assert analysis.analyse(calibration.calibrate(setting)).flags == []


def test_a_fit_that_cannot_pass_the_gate_is_an_error(uganda, monkeypatch):
    monkeypatch.setitem(calibration.METHODS, "exact", stan.Sampler(seed=1, warmup=50, draws=20))
    with pytest.raises(posterior.ConvergenceError, match="Uganda by the exact method.*ESS"):
        calibration.calibrate(uganda)
