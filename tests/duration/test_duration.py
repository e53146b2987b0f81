import numpy as np
import pytest
from scipy import stats

from tbmix.book import claims, replication
from tbmix.duration import evidence, fitting, importance

COUNTRIES = ["Vietnam", "Malawi"]


@pytest.mark.parametrize("country", COUNTRIES)
def test_priors_and_counts_give_back_the_printed_intervals(country):
    priors, printed = evidence.priors(country), evidence.printed(country, "prior")
    law = stats.lognorm(priors.scale, scale=np.exp(priors.location))
    limits = law.ppf([[0.025], [0.975]]).T
    assert limits == pytest.approx(printed[["low", "high"]].to_numpy())
    counts, data = evidence.counts(country), evidence.printed(country, "data").loc[evidence.COUNTED]
    spread = stats.binom(counts.people.round(), counts.cases / counts.people).std() / counts.people
    assert list(3.92e5 * spread) == pytest.approx(list(data.high - data.low), rel=1e-3)


@pytest.mark.parametrize("country", COUNTRIES)
def test_stan_matches_importance_sampling(country):
    ours = fitting.fit(country).summary()
    ours = ours.rename({"self_cure_men": "self_cure", "mortality_men": "mortality"})
    check = importance.summary(country, seed=1)
    assert ours.loc[check.index].to_numpy() == pytest.approx(check.to_numpy(), rel=0.05)


def test_tables_1_and_2_agree():
    judged = claims.judge(replication.horton(1))
    assert len(judged) == 23
    assert judged.verdict.iloc[:22].tolist() == ["agrees"] * 22


def test_only_the_split_rates_differ_by_sex():
    fit = fitting.fit("Malawi", split=["mortality"], check=False)
    for rate in evidence.RATES:
        assert fit.draws[f"{rate}_men"].equals(fit.draws[f"{rate}_women"]) == (rate != "mortality")
    assert "pn_ratio" in fit.missed()
    assert fitting.fit("Malawi").missed() == []


def test_the_ihme_approximation_keeps_the_level_and_sets_the_ratio():
    men, women = np.exp(evidence.with_ihme_ratio("Vietnam").location.iloc[:2])
    assert men / women == pytest.approx(1.5)
    assert men + women == pytest.approx(np.exp(evidence.priors("Vietnam").location.iloc[:2]).sum())


def test_unknown_names_are_errors():
    with pytest.raises(ValueError, match="no data for 'Peru'"):
        fitting.fit("Peru")
    with pytest.raises(ValueError, match="relapse"):
        fitting.fit("Malawi", split=["relapse"])
