"""The `{provenance} part` directive: facts about this build, filled in once every page has run."""

import hashlib
import platform
import re
import subprocess
from html import escape
from importlib.metadata import version
from pathlib import Path

from docutils import nodes
from docutils.parsers.rst import Directive
from sphinx.application import Sphinx

from tbmix.stan import choose_engine

from .results import files

PACKAGES = "tbmix numpy scipy sympy pandas arviz SALib networkx numba matplotlib jupyter-book"
Rows = list[list[str]]


class Pending(nodes.General, nodes.Element):
    pass


class Provenance(Directive):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [Pending(part=self.arguments[0])]


def _commit(root: Path) -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=root, text=True).strip()

    if not (root / ".git").exists():
        return "unknown: not built from a Git checkout"
    changed = " with uncommitted changes" if git("status", "--porcelain") else ""
    return f"<code>{git('rev-parse', 'HEAD')}</code>{changed}"


def software(app: Sphinx) -> Rows:
    return [
        ["Item", "Version"],
        ["Commit", _commit(Path(app.srcdir))],
        ["Stan engine", " ".join(choose_engine())],
        ["Python", f"{platform.python_version()}, {platform.system()} {platform.machine()}"],
        *([name, version(name)] for name in PACKAGES.split()),
    ]


def data(app: Sphinx) -> Rows:
    return [["File", "SHA-256"]] + [
        [f"data/{path.name}", f"<code>{hashlib.sha256(path.read_bytes()).hexdigest()}</code>"]
        for path in sorted(Path(app.srcdir).glob("data/*.csv"))
    ]


def chapters(app: Sphinx) -> Rows:
    rows, total = [["Page", "Seed", "Seconds", "Figures and tables"]], 0.0
    for page in app.env.collect_relations():
        source = Path(app.env.doc2path(page)).read_text(encoding="utf-8")
        if "{code-cell}" not in source:
            continue
        seconds = app.env.nb_metadata[page]["exec_data"]["runtime"]
        total += seconds
        seeds = sorted(set(re.findall(r"^SEED = (\d+)", source, re.MULTILINE)))
        links = [f'<a href="../results/{name}">{name}</a>' for name in files(app, page)]
        title = escape(app.env.titles[page].astext())
        rows.append([title, ", ".join(seeds) or "none", f"{seconds:.0f}", ", ".join(links)])
    return [*rows, ["All", "", f"{total:.0f}", ""]]


def table(app: Sphinx, part: str) -> str:
    head, *body = {"software": software, "data": data, "chapters": chapters}[part](app)
    rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
    html = f"<thead><tr><th>{'</th><th>'.join(head)}</th></tr></thead><tbody>{rows}</tbody>"
    return f'<table class="table provenance">{html}</table>'


def fill(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for node in list(doctree.findall(Pending)):
        node.replace_self(nodes.raw("", table(app, node["part"]), format="html"))


def setup(app: Sphinx) -> None:
    app.add_directive("provenance", Provenance)
    app.connect("doctree-resolved", fill)
