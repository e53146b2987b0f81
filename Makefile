# Every path here is relative, so the project can live in a folder with a space in its name.
PYTHON ?= python3
RUN := .venv/bin/python -m
READY := .venv/installed

.PHONY: book test lint lab bench clean

book: $(READY)
	.venv/bin/jupyter-book build . -W --keep-going --quiet

test: $(READY)
	$(RUN) pytest -n 2 --dist loadfile

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	rm -rf _build/lint && mkdir -p _build/lint && cp book/*.md _build/lint
	$(RUN) jupytext --quiet --to ipynb _build/lint/*.md
	$(RUN) ruff check _build/lint/*.ipynb
	$(RUN) mypy

lab: $(READY)
	mkdir -p .venv/share/jupyter/lab/settings
	cp book/_ext/lab.json .venv/share/jupyter/lab/settings/overrides.json
	TBMIX_CACHE="$$PWD/_build/fits" $(RUN) jupyterlab book $(LAB_OPTIONS)

bench: $(READY)
	@.venv/bin/python benchmarks/run.py

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --requirement requirements.txt
	$(RUN) pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
