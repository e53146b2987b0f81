"""Make .venv hold the pinned packages and this project, whatever state it was left in.

This runs before anything is installed, and must get as far as its message on a Python as old as
3.6. So it uses the standard library alone, and no newer syntax.
"""

import argparse
import hashlib
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
STAMP = VENV / "installed"
INTEL_MAC = (sys.platform, platform.machine()) == ("darwin", "x86_64")
# Those for which every pinned package has a wheel. On an Intel Mac, numba's stop at 3.13.
SUPPORTED = ["3.11", "3.12", "3.13"] + ([] if INTEL_MAC else ["3.14"])
RUNNING = ".".join(platform.python_version_tuple()[:2])


def require_supported() -> None:
    if RUNNING not in SUPPORTED:
        sys.exit(
            f"tbmix needs Python {SUPPORTED[0]} to {SUPPORTED[-1]}, but {sys.executable} is "
            f"Python {platform.python_version()}.\n"
            "Install one of those, and name it: make book PYTHON=python3.13"
        )


def python_of_venv() -> str:
    """Its version, or "" if .venv is missing, does not run, or was made in another folder."""
    try:
        answer = subprocess.check_output([VENV / "bin/pip", "--version"], stderr=subprocess.STDOUT)
    except (OSError, subprocess.CalledProcessError):
        return ""
    found = re.search(r" from (.+) \(python (\d+\.\d+)\)", answer.decode(errors="replace"))
    return found[2] if found and VENV.resolve() in Path(found[1]).resolve().parents else ""


def create() -> None:
    require_supported()
    if VENV.is_dir() and not VENV.is_symlink():
        print(f"Replacing .venv, which is broken or not of Python {RUNNING}.", file=sys.stderr)
        shutil.rmtree(VENV)
    elif VENV.is_symlink() or VENV.exists():
        VENV.unlink()
    if subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Python could not make .venv. On Debian or Ubuntu, install python3-venv.")


def state(pins: str) -> str:
    """A hash of what is wanted and what is there, so that a change to either is noticed."""
    present = sorted(path.name for path in VENV.glob("lib/*/site-packages/*.dist-info"))
    wanted = [(ROOT / name).read_bytes() for name in (pins, "pyproject.toml")]
    return hashlib.sha256(repr((wanted, present)).encode()).hexdigest()


def install(*arguments: str) -> None:
    # The pins are complete, so there is nothing to resolve. Most modules are never imported, and
    # Python compiles the others when they are, unless it has been told to keep no bytecode.
    pip = [str(VENV / "bin/python"), "-m", "pip", "install", "--quiet", "--no-deps"]
    pip += [] if sys.dont_write_bytecode else ["--no-compile"]
    if subprocess.call([*pip, *arguments], cwd=ROOT, stdout=sys.stderr):
        sys.exit("pip failed, for the reason above. Run the same command to try again.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pins", nargs="+", help="the requirements files to install")
    parser.add_argument("--this-python", action="store_true", help="replace a .venv of any other")
    options = parser.parse_args()

    if options.this_python:
        require_supported()
    if python_of_venv() not in ([RUNNING] if options.this_python else SUPPORTED):
        create()
    done = STAMP.read_text().split() if STAMP.exists() else []
    missing = [pins for pins in options.pins if state(pins) not in done]
    for pins in missing:
        print(f"Installing {pins} into .venv.", file=sys.stderr)
        install("--requirement", pins)
    if missing:
        install("--no-build-isolation", "--editable", ".")
        STAMP.write_text("\n".join(map(state, options.pins)))


if __name__ == "__main__":
    main()
