PYTHON ?= $(shell command -v python$$(cat .python-version) || echo python3)
BIN := .venv/bin
STUDY ?=
# Paths reach the commands through the environment, so spaces and quotes in them stay text.
export STUDY
ifdef THESIS_DIR
export AWEHPS_THESIS_DIR := $(THESIS_DIR)
endif
WITH_STUDY := $${STUDY:+--study "$$STUDY"}

.PHONY: report all thesis pdf verify lab docs test lint notebooks bench lock help
.PHONY: check-notebooks check-install check-oldest check-browser check-latex check-numbers check-released check-live

# awehps itself decides which chapters are out of date: it knows the files that a study names.
report: .venv/core.done ## the main report, in reports/index.html; STUDY=my.yml for your own study
	@$(BIN)/awehps report $(WITH_STUDY)

all: .venv/studies.done ## every report
	@$(BIN)/awehps report all $(WITH_STUDY)

thesis: .venv/core.done ## Zweers (2024) from its own input files, in reports/thesis; THESIS_DIR=... if you have them
	@$(BIN)/awehps report replication data kite scenario comparison sensitivity verdict \
		--study data/studies/thesis.yml --out reports/thesis

pdf: .venv/core.done ## the main report, also as reports/report.pdf; it takes Chrome, Edge or Chromium
	@$(BIN)/awehps report --pdf $(WITH_STUDY)

verify: .venv/studies.done ## run the report in reports/ again, and compare
	@$(BIN)/awehps verify reports

lab: .venv/lab.done ## JupyterLab, on this folder: notebooks, data, studies and reports
	PATH="$$PWD/$(BIN):$$PATH" $(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/00_start.ipynb

docs: .venv/docs.done ## the manual, in manual/index.html; every code block in it is run
	OMP_NUM_THREADS=1 $(BIN)/sphinx-build --quiet --fresh-env --jobs 2 --fail-on-warning --conf-dir docs . manual/html
	@echo "The manual is in manual/index.html"

# These take minutes on their whole year, so the tests run them on a few days.
SLOW_NOTEBOOKS := notebooks/14_congestion.ipynb notebooks/16_market.ipynb
NBVAL := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadscope --no-loadscope-reorder --nbval --nbval-current-env

test: lint ## linter, type checker, tests and notebooks
	$(NBVAL) $(addprefix --ignore=,$(SLOW_NOTEBOOKS)) notebooks tests awehps

check-notebooks: .venv/test.done ## the two slow notebooks, against their stored outputs
	$(NBVAL) $(SLOW_NOTEBOOKS)

lint: .venv/test.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/studies.done ## store fresh outputs in the notebooks; NAMES="data kite" for some
	$(BIN)/python tools/refresh_notebooks.py $(NAMES)

bench: .venv/bench.done ## benchmarks; NAMES="dispatch" for some
	$(BIN)/python -m benchmarks $(NAMES)

check-install: .venv/test.done ## build and verify the report from a wheel and from a git URL, outside the checkout
	$(BIN)/python tools/check_install.py

check-oldest: .venv/core.done ## the tests, on the lowest allowed version of Python and of every dependency
	$(BIN)/python -m pip install -q uv
	$(BIN)/python tools/check_oldest.py

check-browser: .venv/browser.done ## the live view and a report from within JupyterLab, and the PDF; it takes Chromium
	$(BIN)/pytest checks/test_browser.py

check-latex: .venv/test.done ## compile a small thesis from a report; it takes latexmk and pdftotext
	$(BIN)/pytest checks/test_latex.py

check-numbers: .venv/test.done ## the results against calculations that were written from the manual alone
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 checks/numbers

check-released: .venv/studies.done ## run the last release's notebooks, from git history; NAMES="data kite" for some
	$(BIN)/python tools/check_released.py $(NAMES)

check-live: .venv/core.done ## download from the real services, with your own keys
	$(BIN)/python tools/check_live.py

lock: .venv/core.done ## pin every dependency anew
	$(BIN)/python -m pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.13 --upgrade \
		--no-annotate --no-header -o requirements.lock

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 16

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 13) and "Python 3.13 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/%.done: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	@$(BIN)/python -c 'import sys; sys.exit(sys.version_info < (3, 13) and ".venv has a Python before 3.13: remove it")'
	@echo "Installing into .venv; the first time this takes a few minutes"
	$(BIN)/python -m pip install -q -c requirements.lock -e '.$(if $(filter core,$*),,[$*])'
	@touch $@
