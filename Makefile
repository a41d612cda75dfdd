PYTHON ?= python3
BIN := .venv/bin
STUDY ?=
# Paths reach the commands through the environment, so spaces and quotes in them stay text.
export STUDY
ifdef THESIS_DIR
export AWEHPS_THESIS_DIR := $(THESIS_DIR)
endif
WITH_STUDY := $${STUDY:+--study "$$STUDY"}

.PHONY: report all thesis lab test lint notebooks bench check-install check-released check-live lock help

# awehps itself decides which chapters are out of date: it knows the files that a study names.
report: .venv/core.done ## the main report, in reports/index.html; STUDY=my.yml for your own study
	@$(BIN)/awehps report $(WITH_STUDY)

all: .venv/studies.done ## every report
	@$(BIN)/awehps report all $(WITH_STUDY)

thesis: .venv/core.done ## Zweers (2024) from its own input files, in reports/thesis; THESIS_DIR=... if you have them
	@$(BIN)/awehps report replication data kite scenario comparison sensitivity \
		--study data/studies/thesis.yml --out reports/thesis

lab: .venv/lab.done ## JupyterLab
	$(BIN)/jupyter lab notebooks

test: lint ## linter, type checker, tests and notebooks
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadscope --no-loadscope-reorder --nbval --nbval-current-env notebooks tests awehps

lint: .venv/test.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/studies.done ## store fresh outputs in the notebooks; NAMES="data kite" for some
	$(BIN)/python tools/refresh_notebooks.py $(NAMES)

bench: .venv/bench.done ## benchmarks; NAMES="dispatch" for some
	$(BIN)/python -m benchmarks $(NAMES)

check-install: .venv/test.done ## build the report from a wheel and from a git URL, outside the checkout
	$(BIN)/python tools/check_install.py

check-released: .venv/studies.done ## run the last release's notebooks, from git history; NAMES="data kite" for some
	$(BIN)/python tools/check_released.py $(NAMES)

check-live: .venv/core.done ## download from the real services, with your own keys
	$(BIN)/python tools/check_live.py

lock: .venv/core.done ## pin every dependency anew
	$(BIN)/python -m pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --no-header -o requirements.lock

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 16

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/%.done: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	@echo "Installing into .venv; the first time this takes a few minutes"
	$(BIN)/python -m pip install -q -c requirements.lock -e '.$(if $(filter core,$*),,[$*])'
	@touch $@
