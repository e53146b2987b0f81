"""Bring the notebooks in BUILD/lab up to date with the build, except those a reader has edited."""

import hashlib
import sys
from pathlib import Path

import nbformat
from nbformat.sign import NotebookNotary

KEY = "tbmix_as_built"


def digest(notebook: nbformat.NotebookNode) -> str:
    """Of what is typed in the cells. To run a notebook is not to edit it."""
    typed = [cell.source for cell in notebook.cells if cell.source]
    return hashlib.sha256(repr(typed).encode()).hexdigest()


def edited(path: Path) -> bool:
    """A copy under another name counts too: it is the reader's own."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except Exception:  # whatever it is, it is not as we left it
        return True
    return notebook.metadata.get(KEY) != [path.name, digest(notebook)]


def update(build: Path) -> None:
    fresh, lab, notary = build / "linked", build / "lab", NotebookNotary()
    lab.mkdir(exist_ok=True)
    for path in lab.glob("[0-9][0-9]-*.ipynb"):
        if not ((fresh / path.name).exists() or edited(path)):  # renumbered, or gone
            path.unlink()
    for source in sorted(fresh.glob("*.ipynb")):
        if (path := lab / source.name).exists() and edited(path):
            print(f"Kept your edits to {path}. Delete or rename it to get the build's version.")
            continue
        notebook = nbformat.read(source, as_version=4)
        notebook.metadata[KEY] = [path.name, digest(notebook)]
        notary.sign(notebook)  # it was run on this machine, and unsigned the explorer is dead
        nbformat.write(notebook, path)


if __name__ == "__main__":
    update(Path(sys.argv[1]))
