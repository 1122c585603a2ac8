# `make help` lists the targets.

DATA =
OPTIONS =
# Only their unexpanded values are used, so that a $ in a file's name is just a character.
unexport DATA OPTIONS
quote = '$(subst ','\'',$(1))'

BIN := .venv/bin
INSTALLED := .venv/.installed

PYTHON ?= python3 python3.13 python3.12 python3.11
RECENT_PYTHON = $(or $(shell for python in $(PYTHON); do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done), \
	$(error Isocline needs Python 3.11 or newer, and found none among: $(PYTHON). \
	Install one, or name it with make PYTHON=/path/to/python))

# As in the report: threads gain nothing on small matrices, and change the last digits.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest -n 2 --dist loadfile

.DEFAULT_GOAL := report
.PHONY: report install test test-slow lint refresh lab bench clean help always

# Make cannot follow file names with spaces, or see the table that a study.toml names. So the
# report depends on a stamp whose name is a hash of everything that goes into it.
ifneq ($(filter report,$(or $(MAKECMDGOALS),report)),)
PLAN := $(shell $(or $(wildcard $(BIN)/python),$(RECENT_PYTHON)) tools/fingerprint.py \
	$(call quote,$(value DATA)) $(call quote,$(value OPTIONS)))
OUT := $(or $(word 1,$(PLAN)),$(error Cannot plan the report))
STAMP := $(OUT)/.isocline/made-from-$(word 2,$(PLAN))

report: $(STAMP) ## build/report/index.html; or your own: DATA="my file.csv" [OPTIONS="--by site"]

$(STAMP): $(or $(wildcard $(OUT)/index.html),always) | $(INSTALLED)
	@rm -f $(OUT)/.isocline/made-from-*
	$(BIN)/isocline report $(if $(value DATA),$(call quote,$(value DATA)) )--out $(OUT) $(value OPTIONS)
	@touch $@
endif

install: $(INSTALLED) ## Create .venv from requirements.lock

$(INSTALLED): requirements.lock pyproject.toml
	$(if $(wildcard $(BIN)/pip),,$(RECENT_PYTHON) -m venv .venv)
	@echo "Installing the pinned packages into .venv. The first time, this takes a few minutes."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.lock
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--no-deps --no-build-isolation --editable .
	@$(BIN)/python -m compileall -q src
	@touch $@

test: $(INSTALLED) ## Tests, doctests, and every notebook against its committed outputs
	$(PYTEST) --doctest-modules --nbval --nbval-current-env tests src notebooks

# Two files of tests read the bundled report, and must not both set about building it.
test-slow: $(INSTALLED) ## The report in Chromium, and the package in new environments
	$(MAKE) report DATA= OPTIONS=
	$(PYTEST) -m slow tests

lint: $(INSTALLED) ## ruff, mypy, and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

refresh: $(INSTALLED) ## Rewrite the outputs committed in notebooks/ [ONLY="03 series"]
	$(BIN)/python -m isocline.report.refresh $(ONLY)

lab: $(INSTALLED) ## Open the notebooks in JupyterLab
	$(BIN)/jupyter-lab --ServerApp.root_dir=. --FileContentsManager.preferred_dir=notebooks

bench: $(INSTALLED) ## Run the benchmarks
	$(BIN)/python benchmarks/run.py

clean: ## Remove build/
	rm -rf build

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-10s %s\n", $$1, $$2}' Makefile
