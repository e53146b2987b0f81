"""Keep pages from going stale: the notebook cache, left alone, watches only the cells."""

import hashlib
import os
import shutil
from importlib.metadata import distributions
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment

from tbmix.stan import choose_engine
from tbmix.transmission.calibration import program


def fingerprint(root: Path) -> str:
    """A hash of everything outside the notebooks that can change a result."""
    packages = sorted(f"{package.name} {package.version}" for package in distributions())
    digest = hashlib.sha256(repr((choose_engine(), packages)).encode())
    for path in sorted([*root.glob("src/**/*"), *root.glob("data/*.csv")]):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def choose_caches(app: Sphinx, config: Config) -> None:
    build = Path(app.outdir).parent
    os.environ.setdefault("TBMIX_CACHE", str(build / "fits"))
    # A CmdStan that cannot compile is found out here, once, and the chapters inherit the choice.
    if choose_engine(programs=[program("exact")])[0] == "stanli":
        os.environ["TBMIX_ENGINE"] = "stanli"
    current = build / "notebooks" / fingerprint(Path(app.srcdir))
    for old in current.parent.glob("*"):
        if old != current:
            shutil.rmtree(old)
    current.parent.mkdir(parents=True, exist_ok=True)
    config.nb_execution_cache_path = str(current)  # a changed setting makes Sphinx reread all


def rewrite_all(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Pages quote each other's numbers, which Sphinx does not track. Writing a page is cheap."""
    return sorted(env.found_docs)


def forget_failure(app: Sphinx, error: Exception | None) -> None:
    """Sphinx warns only of the pages that it reads, so a second try would otherwise pass."""
    if error or app._warncount:
        Path(app.doctreedir, "environment.pickle").unlink(missing_ok=True)


def setup(app: Sphinx) -> None:
    app.connect("config-inited", choose_caches)
    app.connect("env-updated", rewrite_all)
    app.connect("build-finished", forget_failure)
