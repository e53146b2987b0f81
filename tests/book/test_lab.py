"""The notebooks of the downloads and of `make lab`, as files and in JupyterLab."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import lab
import nbformat
import pytest
import yaml
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
RAW = re.compile(r"(?m)\{[a-z:-]+\}+`|```\{|^\([\w-]+\)=|^:[\w-]*:? |\$\$ \(|\]\(#|href=")


@pytest.fixture
def build(site, tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    shutil.copytree(site.with_name("linked"), tmp_path / "linked")
    lab.update(tmp_path)
    return tmp_path


def read(folder):
    return {path.name: nbformat.read(path, 4) for path in sorted(folder.glob("*.ipynb"))}


def markdown(notebook):
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    tables = [out.get("data", {}).get("text/markdown", "") for out in outputs]
    return "\n".join([c.source for c in notebook.cells if c.cell_type == "markdown"] + tables)


def test_no_notebook_has_raw_markup(site, build):
    for name, notebook in (read(site / "_sources/book") | read(build / "lab")).items():
        nbformat.validate(notebook)
        assert RAW.findall(markdown(notebook)) == [], name
        assert "those of the book's build" in notebook.cells[0].source


def test_a_download_has_its_programs_and_references_and_needs_no_other_file(site):
    texts = {name: markdown(notebook) for name, notebook in read(site / "_sources/book").items()}
    assert (ROOT / "src/tbmix/transmission/exact.stan").read_text("utf-8") in texts["exact.ipynb"]
    prose, references = texts["model.ipynb"].split("## References")
    assert "Shaweno et al. [2021]" in prose.replace("\xa0", " ")
    assert "Assortative social mixing" in references and "Sobol" not in references
    assert not any(".ipynb#" in text for text in texts.values())


def test_the_lab_is_in_reading_order_with_every_figure_and_link_in_place(build):
    toc, notebooks = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8")), read(build / "lab")
    pages = [toc["root"], *(page["file"] for part in toc["parts"] for page in part["chapters"])]
    assert list(notebooks) == [f"{k:02}-{Path(page).name}.ipynb" for k, page in enumerate(pages)]
    links = set()
    for page, notebook in zip(pages, notebooks.values(), strict=True):
        links |= set(re.findall(r"\]\(([^)]+)#cell-id=([^)]+)\)", markdown(notebook)))
        figures = (ROOT / f"{page}.md").read_text("utf-8").count("{glue:figure}")
        assert json.dumps(notebook).count('"image/png": "') == figures, page
    cells = {(name, cell.id) for name, notebook in notebooks.items() for cell in notebook.cells}
    assert links and links - cells == set()


def test_a_rebuild_renews_what_was_only_run_and_keeps_what_was_edited(build, capsys):
    def change(path, source=None):
        notebook = nbformat.read(path, 4)
        notebook.cells[0].source = source or notebook.cells[0].source
        notebook.cells[0].metadata["run"] = True
        nbformat.write(notebook, path)

    edited, run, damaged, gone, copied = sorted((build / "lab").glob("*.ipynb"))[:5]
    change(edited, "My note")
    change(run)
    damaged.write_text("{")
    copy = Path(shutil.copy(copied, copied.with_stem(f"{copied.stem} mine")))
    for path in (edited, run, damaged):
        change(build / "linked" / path.name, "Rebuilt")
    (build / "linked" / gone.name).unlink()

    lab.update(build)
    assert [nbformat.read(p, 4).cells[0].source for p in (edited, run)] == ["My note", "Rebuilt"]
    assert damaged.read_text() == "{" and copy.exists() and not gone.exists()
    assert edited.name in capsys.readouterr().out


@pytest.fixture
def jupyter(browser, build, site):
    """A page that is logged in to a JupyterLab of the lab's folder."""
    settings = build / "settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text('{"windowingMode": "none"}')  # or cells out of sight are not drawn
    environment = os.environ | {
        "TBMIX_CACHE": str(site.with_name("fits")),
        "JUPYTER_TOKEN": secrets.token_hex(),
        "JUPYTER_RUNTIME_DIR": str(build / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(build / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(build / "workspaces"),
    }
    command = [sys.executable, "-m", "jupyterlab", build / "lab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    with subprocess.Popen(command, env=environment) as server:
        try:
            while not (found := list(build.glob("runtime/jpserver-*-open.html"))):
                assert server.poll() is None
                time.sleep(0.2)
            page = browser.new_page()
            page.set_default_timeout(180_000)
            page.goto(found[0].as_uri())
            yield page
            page.close()
        finally:
            server.terminate()


def test_a_chapter_opens_and_runs_in_jupyterlab(jupyter):
    page, patience = jupyter, {"timeout": 180_000}
    page.locator(".jp-DirListing-item", has_text="-model.ipynb").dblclick()
    notebook = page.locator(".jp-NotebookPanel:visible")
    expect(notebook.locator("h1")).to_contain_text("The model", **patience)
    expect(page.locator(".jp-StatusBar-Widget")).to_contain_text("Idle", **patience)

    page.evaluate("jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
    figures = notebook.locator(".jp-OutputArea img")
    expect(figures).to_have_count(0)
    assert page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    source = (ROOT / "book/model.md").read_text("utf-8")
    expect(figures).to_have_count(source.count("book.figure("), **patience)
    expect(notebook.locator(".jp-OutputArea table")).to_contain_text("et al.")
    expect(notebook.locator("mjx-container").first).to_be_attached()
    assert notebook.locator("mjx-merror, [data-mime-type$='stderr']").count() == 0
    text = "\n".join(notebook.locator(".jp-RenderedHTMLCommon:visible").all_inner_texts())
    assert re.findall(r"\{[a-z:]+\}|`|\$|:name:|\]\(", text) == []
    assert notebook.locator("img[src]").evaluate_all("all => all.every(i => i.naturalWidth)")

    notebook.locator("a[href*='-calibration.ipynb']", has_text="Table").first.click()
    opened = notebook.filter(has=page.locator("h1", has_text="Calibration"))
    caption = opened.locator(".jp-mod-active.jp-MarkdownCell")
    expect(caption).to_contain_text(re.compile(r"Table \d+\.1"), **patience)
    expect(caption).to_be_in_viewport()
