"""The Sphinx extension that turns executed notebooks into the finished site."""

from sphinx.application import Sphinx

from . import chapters, downloads, edition, freshness, provenance, results


def setup(app: Sphinx) -> dict[str, bool]:
    for part in (freshness, chapters, results, downloads, provenance, edition):
        part.setup(app)
    return {"parallel_read_safe": False}
