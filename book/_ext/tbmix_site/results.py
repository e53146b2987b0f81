"""Numbered tables from notebook output, and a file under results/ for each figure and table."""

import base64
import json
import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from myst_nb.ext.glue.directives import PasteFigureDirective, PasteMarkdownDirective
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError


class GlueTable(PasteMarkdownDirective):
    """`{glue:table} name`, with the caption as its content. The name is also its label."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        self.options = {"format": "myst", "name": self.arguments[0]}
        (table,) = super().run()
        caption = " ".join(self.content)
        table.insert(0, nodes.title(caption, "", *self.state.inline_text(caption, self.lineno)[0]))
        self.add_name(table)
        return [table]


class GlueFigure(PasteFigureDirective):
    """`{glue:figure}`, with `:doc: other.md` for a figure of a page that is earlier by name."""

    option_spec = PasteFigureDirective.option_spec | {"doc": str}

    def run(self) -> list[nodes.Node]:
        if other := self.options.pop("doc", None):
            env, name = self.document.settings.env, self.arguments[0]
            source = env.relfn2path(other)[0]
            env.note_dependency(source)
            output = {"data": glued(env.app, env.path2doc(source))[name], "metadata": {}}
            self.document["nb_renderer"].renderer.nb_client.glue_data[name] = output
        return super().run()


def glued(app: Sphinx, page: str) -> dict[str, dict[str, Any]]:
    """A page's named outputs, each by MIME type."""
    path = Path(app.env.mystnb_config.output_folder, f"{page}.glue.json")
    outputs = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    return {name: output["data"] for name, output in outputs.items()}


def files(app: Sphinx, page: str) -> dict[str, bytes]:
    """A page's result files, by name."""
    found = {}
    for name, data in glued(app, page).items():
        if "image/png" in data:
            found[f"{name}.png"] = base64.b64decode(data["image/png"])
        if "text/csv" in data:
            found[f"{name}.csv"] = data["text/csv"].encode()
    return found


def write(app: Sphinx, error: Exception | None) -> None:
    folder = Path(app.outdir, "results")
    shutil.rmtree(folder, ignore_errors=True)
    if error:
        return
    folder.mkdir()
    for page in sorted(app.env.found_docs):
        for name, content in files(app, page).items():
            if (folder / name).exists() and (folder / name).read_bytes() != content:
                raise ExtensionError(f"two pages make a result called {name}; one is {page}")
            (folder / name).write_bytes(content)


def setup(app: Sphinx) -> None:
    app.add_directive_to_domain("glue", "table", GlueTable)
    app.add_directive_to_domain("glue", "figure", GlueFigure, override=True)
    app.connect("build-finished", write)
