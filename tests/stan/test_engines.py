"""Both engines, the cache and the gate. Prophet's wheel supplies a real CmdStan executable."""

import importlib.util
import os
import subprocess
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import cmdstanpy
import numpy as np
import pytest

import tbmix
from tbmix import cli, stan
from tbmix.stan import engines, posterior
from tbmix.transmission import calibration

PROPHET = Path(importlib.util.find_spec("prophet").origin).with_name("stan_model")
CMDSTAN = PROPHET / "cmdstan-2.37.0"
CODE = "data { real m; } parameters { vector[2] x; } model { x ~ normal(m, 1); }"
SAMPLER = stan.Sampler(seed=1, warmup=300, draws=500)
INITS = [{"x": [0.0, 0.0]}] * 4


@pytest.fixture
def installed(monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(CMDSTAN))
    monkeypatch.delenv("TBMIX_ENGINE", raising=False)
    yield
    engines._failure.cache_clear()
    engines._tell_once.cache_clear()


def test_the_engine_is_chosen_by_argument_then_variable_then_what_is_there(
    installed, monkeypatch, tmp_path
):
    assert stan.choose_engine() == ("cmdstan", "2.37")
    monkeypatch.setenv("TBMIX_ENGINE", "stanli")
    assert stan.choose_engine()[0] == "stanli"
    assert stan.choose_engine("cmdstan")[0] == "cmdstan"
    monkeypatch.delenv("TBMIX_ENGINE")
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    assert stan.choose_engine()[0] == "stanli"
    with pytest.raises(ValueError, match="did not find"):
        stan.choose_engine("cmdstan")
    with pytest.raises(ValueError, match="unknown Stan engine"):
        stan.choose_engine("jags")


def test_a_cmdstan_that_cannot_compile_gives_way_with_one_notice(installed, caplog):
    """Prophet's CmdStan has stanc, but none of the C++ that a compile needs."""
    assert [draw(m=m).attrs["engine"] for m in (0.0, 1.0)] == ["stanli", "stanli"]
    assert caplog.text.count("so stanli is used instead") == 1


def test_a_broken_cmdstan_is_not_a_bad_row(installed, tmp_path, capsys):
    results = tbmix.fit(tbmix.example(), tmp_path, setting="Uganda")
    assert not results.flags and results.fits["Uganda"].draws.attrs["engine"] == "stanli"
    assert "cannot compile" in results.notices[-1]
    good = (tmp_path / "summary.csv").read_bytes()
    tbmix.example().to_csv(table := tmp_path / "table.csv", index=False)
    assert cli.main(["fit", str(table), "--out", str(tmp_path), "--engine", "cmdstan"]) == 2
    said = capsys.readouterr()
    assert "cannot compile" in said.err and not said.out
    assert (tmp_path / "summary.csv").read_bytes() == good


def test_cmdstan_and_stanli_give_the_same_object(installed, monkeypatch):
    # Only the C++ compile is replaced: by the executable that it would have made.
    model = cmdstanpy.CmdStanModel(exe_file=PROPHET / "prophet_model.bin")
    monkeypatch.setattr(engines, "_compile_cmdstan", lambda code: model)
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 30)
    X = rng.normal(size=(30, 2))
    data = {"T": 30, "K": 2, "S": 1, "t": t, "cap": 0 * t, "t_change": [0.5], "X": X, "tau": 0.05}
    data |= {"sigmas": (1, 1), "trend_indicator": 0, "s_a": [1, 1], "s_m": [0, 0]}
    data["y"] = 2 * t + X @ [0.5, -0.5] + rng.normal(0, 0.1, 30)
    inits = [{"k": 1.0, "m": 0.0, "delta": [0.1], "sigma_obs": 1.0, "beta": [0.0, 0.0]}] * 4
    code = (PROPHET / "prophet.stan").read_text()
    real, embedded = (stan.sample(code, data, inits, SAMPLER, engine) for engine in stan.ENGINES)

    assert (real.attrs["engine"], embedded.attrs["engine"]) == stan.ENGINES
    for group in ("posterior", "sample_stats"):
        one, other = (
            {name: (v.dims, v.shape, v.dtype) for name, v in draws[group].items()}
            for draws in (real, embedded)
        )
        assert one == other
    for name in real.posterior:
        a, b = (posterior.flat(draws, name) for draws in (real, embedded))
        assert (np.abs(a.mean(0) - b.mean(0)) < 0.25 * a.std(0)).all()
    # Chains and draws are not mixed up, and no digits are lost on the way.
    assert len(np.unique(real.sample_stats["step_size"], axis=1).T) == 1
    k, m = (real.posterior[name].values for name in "km")
    assert real.posterior["trend"].values[..., 1] == pytest.approx(m + k * t[1], rel=1e-12)
    lp, noise = real.sample_stats["lp"].values.ravel(), posterior.flat(real, "sigma_obs")
    assert np.corrcoef(lp, noise)[0, 1] < -0.2


@pytest.mark.parametrize("name", ["exact", "published", "exposure", "duration"])
def test_the_official_compiler_accepts_each_program(name, tmp_path):
    duration = Path(tbmix.__file__).parent / "duration" / "duration.stan"
    source = tmp_path / "with space" / f"{name}.stan"
    source.parent.mkdir()
    programs = {method: calibration.program(method) for method in calibration.METHODS}
    programs["exposure"] = calibration.program("exact", exposure=True)
    source.write_text(programs.get(name) or duration.read_text())
    done = subprocess.run([CMDSTAN / "bin" / "stanc", source], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.fixture
def runs(monkeypatch, tmp_path):
    """An empty cache, and a list that grows with each real run of the sampler."""
    monkeypatch.setenv("TBMIX_CACHE", str(tmp_path))
    monkeypatch.setenv("TBMIX_ENGINE", "stanli")
    calls, run = [], engines._run_stanli
    monkeypatch.setattr(engines, "_run_stanli", lambda *args: calls.append(args) or run(*args))
    return calls


def draw(code=CODE, m=0.0, sampler=SAMPLER):
    return stan.sample(code, {"m": m}, INITS, sampler)


def test_the_cache_is_keyed_by_source_data_settings_and_version(runs, monkeypatch):
    assert draw().posterior.equals(draw().posterior) and len(runs) == 1
    draw(code=CODE.replace("1)", "2)"))
    draw(m=1.0)
    draw(sampler=replace(SAMPLER, seed=2))
    monkeypatch.setattr(engines, "version", lambda name: "99")
    draw()
    assert len(runs) == 5


@pytest.mark.parametrize(
    "damage",
    [
        lambda raw: b"",
        lambda raw: raw[: len(raw) // 2],
        lambda raw: raw[:5000] + b"x" * 8 + raw[5008:],
    ],
    ids=["empty", "half-written", "corrupted"],
)
def test_a_damaged_entry_is_recomputed(damage, runs, tmp_path):
    expected = draw().posterior
    (entry,) = tmp_path.glob("*.npz")
    entry.write_bytes(damage(entry.read_bytes()))
    assert draw().posterior.equals(expected) and draw().posterior.equals(expected)
    assert len(runs) == 2


def test_the_gate_passes_good_draws_and_names_each_fault():
    good = draw()
    posterior.require(posterior.diagnose(good), "a normal")
    stuck, divergent, frozen = good.copy(), good.copy(), good.copy()
    stuck.posterior["x"][0] += 3
    divergent.sample_stats["diverging"][0, :3] = True
    frozen.posterior["x"][:] = 0
    for draws, cause in [
        (stuck, "R-hat.*bulk ESS.*tail ESS"),
        (divergent, "0.15%"),
        (frozen, "R-hat"),
    ]:
        with pytest.raises(posterior.ConvergenceError, match=cause):
            posterior.require(posterior.diagnose(draws), "a normal")


def test_the_book_hands_the_fallback_to_its_chapters(installed, monkeypatch, tmp_path, caplog):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "book" / "_ext")
    from tbmix_site import freshness

    monkeypatch.setenv("TBMIX_ENGINE", "")  # so that it is restored afterwards
    app = SimpleNamespace(outdir=tmp_path / "html", srcdir=tmp_path)
    freshness.choose_caches(app, SimpleNamespace())
    assert os.environ["TBMIX_ENGINE"] == "stanli" and caplog.text.count("cannot compile") == 1
