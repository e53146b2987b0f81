"""The `tbmix` command."""

import argparse
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from tbmix import datasets
from tbmix.display import text
from tbmix.fitting import tables

FLAGGED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tbmix", description="Why do men have more TB? Fit a transmission model to your data."
    )
    parser.add_argument("--version", action="version", version=f"tbmix {version('tbmix')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("example", help="print a settings table for Ethiopia and Uganda")
    fit = commands.add_parser(
        "fit",
        help="fit each row of a settings table",
        description="Fit each row of a table laid out like the one that `tbmix example` prints. "
        f"The table may have up to {tables.MAX_ROWS:,} rows and {tables.MAX_BYTES // 10**6} MB.",
        epilog=f"Exit status: 0 all well, {FLAGGED} some fit is flagged (all are still written), "
        f"{BAD_INPUT} bad input or nothing written, {INTERRUPTED} interrupted.",
        allow_abbrev=False,
    )
    fit.add_argument("settings", metavar="SETTINGS", help="a CSV, TSV or .xlsx file")
    fit.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    fit.add_argument(
        "--setting", metavar="NAME", action="append", help="fit only this (repeatable)"
    )
    fit.add_argument(
        "--method", choices=["exact", "published"], default="exact", help="default: exact"
    )
    fit.add_argument("--seed", type=int, default=1, help="default: 1")
    fit.add_argument("--engine", help="cmdstan or stanli; default: CmdStan if it is installed")
    fit.add_argument(
        "--priors", metavar="FILE", help="rows to replace those of the paper's Table 1"
    )
    return parser


def _fit(options: dict) -> int:
    from tbmix.fitting.run import fit  # slow to import, and `example` and `--help` need none

    results = fit(**options, progress=True)
    for name, rows in results.summary.set_index("quantity").groupby("setting", sort=False):
        if name in results.fits:
            found = rows[["mean", "low", "high"]].T
            print(
                f"{name}: M:F prevalence {text.estimate(found.prevalence_ratio, 2)}, "
                f"progression {text.estimate(found.alpha, 2)}, "
                f"detection {text.estimate(found.pi, 2)}".replace("\u00a0", " ")
            )
    for name, flags in results.flags.items():
        print(f"FLAGGED {name}: {'; '.join(flags)}.", file=sys.stderr)
    print(f"Results are in {options['out']}. Start with {Path(options['out'], 'report.html')}.")
    return FLAGGED if results.flags else 0


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    if options.pop("command") == "example":
        print(datasets.path("settings").read_text(encoding="utf-8"), end="")
        return 0
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="replace")
    # Turned into Ctrl-C, which the sampler knows how to stop for.
    previous = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        return _fit(options)
    except (tables.InputError, OSError) as error:
        print(f"tbmix: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("tbmix: interrupted. No file was left half-written.", file=sys.stderr)
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, previous)
