import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import tbmix
from tbmix import cli, fitting
from tbmix.fitting import saving

HOSTILE = ["=1+1", "../<script>alert(1)</script>", "NA", "CON"]


@pytest.fixture
def table(tmp_path, capsys):
    assert cli.main(["example"]) == 0
    path = tmp_path / "my settings.csv"
    path.write_text(capsys.readouterr().out)
    return path


def fit(table, *options):
    return cli.main(["fit", str(table), "--out", str(table.parent / "out"), *options])


def summary(table):
    path = table.parent / "out" / "summary.csv"
    return pd.read_csv(path, keep_default_na=False, index_col=["setting", "quantity"])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_example_is_fitted_and_written(table, exact, capsys):
    assert fit(table) == 0
    assert "2/2" in capsys.readouterr().err
    out, found = table.parent / "out", summary(table)
    assert sorted(contents(out)) == ["Ethiopia.nc", "Uganda.nc", "report.html", "summary.csv"]
    assert list(found.columns) == ["mean", "low", "high"]
    means = found["mean"]["Uganda"]
    assert means["alpha"] == pytest.approx(exact["Uganda"]["alpha"].mean())
    assert means.filter(like="shapley").sum() == pytest.approx(2 * means["shapley_total"])
    assert means["raise_men_prevalence_reduction"] > means["equalise_prevalence_reduction"] > 0
    page = (out / "report.html").read_text("utf-8")
    assert f"{means['alpha']:.2f} (" in page and "http" not in page and "Flagged" not in page


def test_options_reach_the_fit(table, tmp_path):
    (priors := tmp_path / "priors.csv").write_text(
        "parameter,distribution,a,b\nc,lognormal,-0.2,0.01"
    )
    assert fit(table, "--setting", "uganda", "--seed", "5", "--priors", str(priors)) == 0
    assert summary(table)["mean"]["Uganda", "rho"] == pytest.approx(0.637, abs=0.01)
    assert tbmix.load(tmp_path / "out" / "Uganda.nc").draws.attrs["seed"] == 5
    assert fit(table, "--setting", "Ethiopia", "--method", "published") == 0
    assert tbmix.load(tmp_path / "out" / "Ethiopia.nc").method == "published"


def test_a_missed_target_is_flagged_everywhere_and_the_rest_are_written(table, capsys):
    tbmix.example().assign(notifications_men=[208, 3000]).to_csv(table, index=False)
    assert fit(table) == cli.FLAGGED
    assert "FLAGGED Uganda" in capsys.readouterr().err
    assert summary(table)["mean"].xs("flag_targets", level=1).to_dict() == {
        "Ethiopia": 0,
        "Uganda": 1,
    }
    assert (table.parent / "out" / "report.html").read_text("utf-8").count("Flagged:") == 1


def test_a_setting_that_cannot_be_sampled_does_not_cost_the_others(table, monkeypatch):
    calibrate = fitting.calibrate

    def failing(setting, *args, **options):
        if setting.name == "Ethiopia":
            raise RuntimeError("no starting point")
        return calibrate(setting, *args, **options)

    monkeypatch.setattr(fitting, "calibrate", failing)
    assert fit(table) == cli.FLAGGED
    assert summary(table)["mean"].xs("flag_diagnostics", level=1).tolist() == [1, 0]


def test_names_stay_text(table):
    tbmix.example().iloc[[1] * 4].assign(setting=HOSTILE).to_csv(table, index=False)
    assert fit(table) == 0
    out = table.parent / "out"
    assert list(summary(table).index.unique("setting")) == ["'=1+1", *HOSTILE[1:]]
    assert "<script>" not in (out / "report.html").read_text("utf-8")
    assert {tbmix.load(path).setting.name for path in out.glob("*.nc")} == set(HOSTILE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--setting", "Peru"], "No setting is called 'Peru'"),
        (["--engine", "jags"], "unknown Stan engine"),
        (["--seed", "-1"], "The seed must be"),
        (["--priors", "nowhere.csv"], "nowhere.csv cannot be read"),
    ],
)
def test_bad_options_stop_before_sampling(options, message, table, capsys, monkeypatch):
    monkeypatch.delattr(fitting, "calibrate")
    assert fit(table, *options) == cli.BAD_INPUT
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not (table.parent / "out").exists()


def test_the_input_is_never_overwritten(table):
    path = table.rename(table.with_name("summary.csv"))
    with pytest.raises(tbmix.InputError, match="would overwrite"):
        tbmix.fit(path, out=path.parent)


def test_an_interruption_while_writing_leaves_earlier_results(table, monkeypatch):
    fit(table)
    before, save = contents(table.parent / "out"), saving.save

    def interrupted(found, path):
        save(found, path)
        raise KeyboardInterrupt

    monkeypatch.setattr(saving, "save", interrupted)
    assert fit(table, "--seed", "2") == cli.INTERRUPTED
    assert contents(table.parent / "out") == before


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_sampling_stops_cleanly(stop, table):
    program = (
        "import os, signal, sys, threading; from tbmix import cli, stan; run = stan._run_stanli\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"timer = threading.Timer(1, os.kill, [os.getpid(), {int(stop)}])\n"
        "stan._run_stanli = lambda *args: timer.start() or run(*args)\n"
        "sys.exit(cli.main())"
    )
    options = ["fit", table, "--out", "out", "--method", "published", "--engine", "stanli"]
    done = subprocess.run(
        [sys.executable, "-c", program, *options, "--seed", "9"],
        cwd=table.parent,
        capture_output=True,
        text=True,
    )
    assert done.returncode == cli.INTERRUPTED and "Traceback" not in done.stderr
    assert contents(table.parent / "out") == {}
