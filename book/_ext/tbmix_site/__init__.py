"""The Sphinx extension that turns executed notebooks into the finished site."""

from sphinx.application import Sphinx

from . import chapters, citations, downloads, edition, freshness, provenance, results


def setup(app: Sphinx) -> dict[str, bool]:
    for part in (freshness, chapters, results, downloads, provenance, edition, citations):
        part.setup(app)
    return {"parallel_read_safe": False}
