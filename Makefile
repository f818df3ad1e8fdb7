# Each target sets up .venv from the pinned requirements first. Paths here are relative, so the
# checkout's own path may hold spaces.
#
#   make reproduce                 the default target of the workflow, on all cores
#   make reproduce ARGS=paper      any targets and Snakemake options; ARGS=--help lists the targets
#   make test PYTHON=python3.12    choose the interpreter that .venv is made from

RUN := .venv/bin/python -m
PYTEST := $(RUN) pytest -n auto --dist loadgroup
INSTALL := $(RUN) pip install --quiet --disable-pip-version-check
PYTHON ?= python3 python3.13 python3.12 python3.11
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))

.PHONY: reproduce setup setup-dev lint test test-slow test-wheel test-cluster test-conda test-lowest pins compiler
.NOTPARALLEL:

# With ARGS, the config may choose the native engine; the workflow then looks for g++ itself.
reproduce: $(if $(ARGS),,compiler) setup
	@$(RUN) genebsde reproduce --brief $(ARGS)

setup: .venv/requirements.done
setup-dev: .venv/requirements-dev.done

lint: setup-dev
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(RUN) mypy
	.venv/bin/lint-imports --no-cache --no-logo

test: compiler lint
	$(PYTEST)

test-slow: compiler setup-dev
	$(PYTEST) -m slow

test-wheel: compiler setup-dev
	$(RUN) pytest -m wheel

test-cluster: compiler setup-dev
	$(RUN) pytest -m cluster

# Uses conda if there is one, and otherwise has micromamba install it.
CONDA := .venv/conda
test-conda: setup-dev
	command -v conda >/dev/null || test -x $(CONDA)/condabin/conda || \
	  micromamba create --yes --quiet --prefix ./$(CONDA) --override-channels -c conda-forge conda
	PATH="$$PATH:$$PWD/$(CONDA)/condabin" $(RUN) pytest -m conda tests/workflow/test_conda.py

# The oldest release that pyproject.toml allows of each dependency. Those have wheels for 3.11.
LOWEST := .venv/lowest
LOWEST_TESTS := tests/model/test_antimony.py tests/simulation/test_rate_rules.py \
	tests/experiment/test_simulate.py tests/inference/test_course_tables.py \
	tests/snapshot/test_workbook.py tests/snapshot/test_frames.py tests/report/test_page.py \
	tests/joint/test_time_courses.py::test_a_cell_has_a_past_up_to_its_own_time
test-lowest: compiler | .venv/bin/pip
	$(INSTALL) uv
	$(RUN) uv venv --quiet --clear --python 3.11 $(LOWEST)
	$(RUN) uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -r pyproject.toml
	$(RUN) uv pip install --quiet --python $(LOWEST) pytest hypothesis
	PYTHONPATH=workflow/src $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS)

# Needs uv. Keeps the present pins where pyproject.toml still allows them.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--no-annotate --custom-compile-command "make pins"
pins:
	$(COMPILE) --all-extras -o envs/requirements-dev.txt
	$(COMPILE) --extra slurm --extra cluster -c envs/requirements-dev.txt -o envs/requirements.txt

compiler:
	@command -v g++ >/dev/null || { \
	  echo "g++ was not found, and GillesPy2 needs it. Install it (apt-get install g++)." >&2; exit 1; }

.venv/%.done: envs/%.txt pyproject.toml | .venv/bin/pip
	$(INSTALL) -r $<
	$(INSTALL) --no-deps --editable .
	touch $@

.venv/bin/pip:
	@for python in $(PYTHON); do \
	  if "$$python" -c '$(SUPPORTED)' 2>/dev/null; then exec "$$python" -m venv .venv; fi; \
	done; \
	echo "Python 3.11, 3.12 or 3.13 was not found. Install one, or name it: make PYTHON=..." >&2; exit 1
