"""An executed page as a notebook that plain Jupyter can show, with everything in its place."""

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

from jupyter_cache import get_cache
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode

from . import provenance
from .markup import LINK, ROLE, Markup

BLOCK = re.compile(
    r"^```\{(?P<kind>[\w:-]+)\} ?(?P<argument>.*)\n"
    r"(?P<options>(?::.*\n)*)(?P<body>(?s:.*?))^```$"
    r"|^\((?P<target>[\w-]+)\)=$"
    r"|^\$\$\n(?P<maths>(?:(?!\$\$).*\n)+)\$\$ \((?P<equation>[\w-]+)\)$",
    re.MULTILINE,
)
OPTION = re.compile(r"^:([\w-]+): *(.*)$", re.MULTILINE)
HIDDEN = {"hide-input", "remove-input", "remove-cell"}
SHOWN = {"image/png", "text/markdown", "text/latex"}
NOTE = (
    "> The numbers in this text are those of the book's build (tbmix {}), as are any figures and "
    "tables set within it. Running or changing a cell changes only the output below that cell."
)


def prose(source: str, label: str = "", **more: object) -> NotebookNode:
    return NotebookNode(cell_type="markdown", id=label, metadata={}, source=source.strip(), **more)


def name_of(output: NotebookNode) -> str | None:
    return output.get("metadata", {}).get("scrapbook", {}).get("name")


def equation(markup: Markup, latex: str, label: str) -> NotebookNode:
    tag = rf" \tag{{{markup.number(label).removeprefix('Eq. ')}}}" if label else ""
    return prose(f"$$\n{latex.strip()}{tag}\n$$", label)


def directive(markup: Markup, block: re.Match[str], shown: bool) -> NotebookNode:
    """`shown` says that a figure or table is already just above, as a cell's output."""
    kind, argument, body = block["kind"], block["argument"], markup.plain(block["body"]).strip()
    options = dict(OPTION.findall(block["options"]))
    if kind.startswith("glue:"):
        data = markup.output(argument, options.get("doc", ""))
        if kind == "glue:math":
            return equation(markup, data.get("text/latex", "").strip("$"), options.get("label", ""))
        label = options.get("name", argument)
        caption = f"**{markup.number(label)}** {body}"
        if shown:
            return prose(caption, label)
        if kind == "glue:table":
            return prose(f"{markup.plain(data.get('text/markdown', ''))}\n\n{caption}", label)
        alt = escape(options.get("alt", ""))
        image = f'<img src="attachment:{label}.png" width="680" alt="{alt}">'
        attachments = {f"{label}.png": {"image/png": data.get("image/png", "")}}
        return prose(f"{image}\n\n{caption}", label, attachments=attachments)
    if kind == "table":
        label = options["name"]
        return prose(f"{body}\n\n**{markup.number(label)}** {markup.plain(argument)}", label)
    if kind == "literalinclude":
        program = Path(markup.app.env.relfn2path(argument, markup.page)[1]).read_text("utf-8")
        return prose(f"```{options.get('language', '')}\n{program}```")
    if kind == "bibliography":
        return prose(markup.references(everything=True))
    if kind == "provenance":
        return prose(re.sub(r"</?a\b[^>]*>", "", provenance.table(markup.app, argument)))
    if kind == "eval-rst" and (module := re.search(r"automodule:: (\S+)", body)):
        return prose(f"In a cell, `import {module[1]}` and `help({module[1]})` describe each name.")
    return prose(f"**{argument}**\n\n{body}" if argument else body)


def split(markup: Markup, text: str, shown: str | None) -> Iterator[NotebookNode]:
    """A cell for each run of prose, and for each thing that can be linked to."""
    start, label = 0, ""
    for block in [*BLOCK.finditer(text), None]:
        if words := text[start : block.start() if block else None].strip():
            yield prose(markup.plain(words), label)
        elif label:
            yield prose("", label)
        if block is None:
            return
        label = block["target"] or ""
        if block["equation"]:
            yield equation(markup, block["maths"], block["equation"])
        elif block["kind"]:
            yield directive(markup, block, block["argument"] == shown)
        start = block.end()


def resolve_code(markup: Markup, cell: NotebookNode) -> None:
    """A table can hold citations and links. They must be plain when the cell is run again, too."""
    tables = [out.data for out in cell.outputs if "text/markdown" in out.get("data", {})]
    text = "".join(table["text/markdown"] for table in tables)
    marked = [found[0] for pattern in (ROLE, LINK) for found in pattern.finditer(text)]
    if entries := "".join(f"    {m!r}: {markup.plain(m)!r},\n" for m in dict.fromkeys(marked)):
        start = "from tbmix.book import RESOLVED\n\nRESOLVED |= {\n"
        cell.source = f"{start}{entries}}}\n{cell.source}"
    for table in tables:
        table["text/markdown"] = markup.plain(table["text/markdown"])


def executed(markup: Markup) -> NotebookNode:
    """From the cache, since myst-nb's own copy lacks the outputs that the page places elsewhere."""
    path = Path(markup.app.env.doc2path(markup.page))
    source = read_myst_markdown_notebook(path.read_text("utf-8"), path=path)
    cache = get_cache(markup.app.config.nb_execution_cache_path)
    return cache.merge_match_into_notebook(source)[1]


def convert(markup: Markup) -> NotebookNode:
    notebook = executed(markup)
    cells, above, placed = [], set(), set()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            resolve_code(markup, cell)
            tags = set(cell.metadata.get("tags", []))
            if "remove-cell" in tags:
                cell.outputs = []
            elif "remove-output" in tags:  # its numbers are in the text
                cell.outputs = [out for out in cell.outputs if SHOWN & {*out.get("data", ())}]
            hidden = HIDDEN & tags
            cell.update(id="", metadata={"jupyter": {"source_hidden": True}} if hidden else {})
            cells.append(cell)
            above = {name_of(output) for output in cell.outputs}
            continue
        # An output stays under its cell if its caption comes next. Otherwise it joins the caption.
        first = re.match(r"\s*```\{glue:(?:figure|table)\} (\S+)", cell.source)
        shown = first[1] if first and first[1] in above else None
        cells += split(markup, cell.source, shown)
        placed |= set(re.findall(r"```\{glue:\w+\} (\S+)", cell.source)) - {shown}
        above = set()
    for cell in cells:
        if cell.cell_type == "code":  # what the text now holds need not be seen twice
            cell.outputs = [output for output in cell.outputs if name_of(output) not in placed]
    if markup.cited:
        cells.append(prose(f"## References\n\n{markup.references()}"))
    cells.insert(0, prose(NOTE.format(markup.app.config.version)))
    for place, cell in enumerate(cells):
        cell.id = cell.id or f"cell-{place}"
    metadata = {"kernelspec": notebook.metadata.kernelspec}
    notebook.update(cells=cells, metadata=metadata, nbformat_minor=5)
    return notebook
