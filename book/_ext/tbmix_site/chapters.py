"""Run the chapters side by side, before Sphinx reads them, and leave them in its notebook cache.

Each runs in a new process, so none can affect another. The processes are forked from one that has
already imported the libraries, which a Jupyter kernel for each chapter would have to do again.
"""

import multiprocessing
import os
import sys
import time
from pathlib import Path

from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from IPython.utils.capture import capture_output
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from nbformat import NotebookNode
from nbformat.v4 import new_output
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from traitlets.config import Config

from tbmix.parallel import cores

PRELOADED = [
    *("tbmix.book.replication", "tbmix.fitting.run", "tbmix.transmission.derive", __name__),
    *("matplotlib.backends.backend_agg", "stanli"),
    "dask.array",  # xarray imports it on first use if it is installed; it is skipped if not
]
Chapter = tuple[Path, NotebookNode]


def execute(chapter: Chapter) -> tuple[Path, NotebookNode, float, str]:
    """A chapter with its outputs, the seconds that it took, and the traceback if it failed."""
    path, notebook = chapter
    os.chdir(path.parent)
    start, settings = time.perf_counter(), Config(HistoryManager={"enabled": False})
    shell = InteractiveShell.instance(config=settings, colors="nocolor", xmode="Plain")
    # A cell's last value is shown in its richest form, as in Jupyter, and not as "Out[0]: ...".
    shell.display_trap.hook = lambda value: value is None or display(value)
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), start=1):
        with capture_output() as seen:
            result = shell.run_cell(cell.source)
        if not result.success:
            return path, notebook, 0, f"{cell.source}\n\n{seen.stdout}{seen.stderr}"
        streams = {"stdout": seen.stdout, "stderr": seen.stderr}
        cell.execution_count = count
        cell.outputs = [
            *(new_output("display_data", o.data, metadata=o.metadata) for o in seen.outputs),
            *(new_output("stream", name=name, text=text) for name, text in streams.items() if text),
        ]
    return path, notebook, time.perf_counter() - start, ""


def run_all(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    from myst_nb.core.read import read_myst_markdown_notebook

    cache = get_cache(app.config.nb_execution_cache_path)

    def store(path: Path, notebook: NotebookNode, seconds: float) -> None:
        bundle = CacheBundleIn(notebook, str(path), data={"execution_seconds": seconds})
        cache.cache_notebook_bundle(bundle, check_validity=False, overwrite=True)

    waiting, failures = [], []
    # In reading order: neighbours seldom need the same long computation, so neither waits.
    for page in (page for page in app.config.external_site_map if page in pages):
        path = Path(env.doc2path(page))
        notebook = read_myst_markdown_notebook(path.read_text("utf-8"), path=path)
        try:
            cache.match_cache_notebook(notebook)
        except KeyError:
            if any(cell.cell_type == "code" for cell in notebook.cells):
                waiting.append((path, notebook))
            else:
                store(path, notebook, 0)
    if not waiting:
        return

    # One thread for linear algebra: the cores are taken, and sums then keep one order.
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    context.set_forkserver_preload(PRELOADED)
    with context.Pool(min(cores(), len(waiting)), maxtasksperchild=1) as pool:
        for done, found in enumerate(pool.imap_unordered(execute, waiting), start=1):
            path, notebook, seconds, failure = found
            if failure:  # the others still run, so that the next build need not repeat them
                failures.append(f"{path.name} failed in this cell:\n\n{failure}")
            else:
                store(path, notebook, seconds)
            outcome = "failed" if failure else f"{seconds:4.0f} s"
            print(f"[{done:>2}/{len(waiting)}] {path.stem:<20} {outcome}", flush=True)
    if failures:
        raise ExtensionError("\n".join(failures))


def setup(app: Sphinx) -> None:
    app.connect("env-before-read-docs", run_all)
