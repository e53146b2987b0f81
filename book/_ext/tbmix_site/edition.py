"""The version that the site shows, and room beside it for `make pdf` to put its link."""

from importlib.metadata import version
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config


def set_version(app: Sphinx, config: Config) -> None:
    config.version = config.release = version("tbmix")


def drop_pdf(app: Sphinx, error: Exception | None) -> None:
    """Every page has just been written again, without its link to what is now an old PDF."""
    Path(app.outdir, "tbmix.pdf").unlink(missing_ok=True)


def setup(app: Sphinx) -> None:
    app.connect("config-inited", set_version)
    app.connect("build-finished", drop_pdf)
