# Every target first creates .venv from requirements.txt, if that is needed.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/installed

# A repository from `neurospd init` is no package. It uses the active environment, if that has DVC.
PACKAGE := $(wildcard pyproject.toml)
ifeq ($(PACKAGE),)
ACTIVE := $(shell $(PYTHON) -c 'import dvc, neurospd, os, sys; print(os.path.dirname(sys.executable))' 2>/dev/null)
ifneq ($(ACTIVE),)
BIN := $(ACTIVE)
READY :=
endif
endif

export PATH := $(BIN):$(PATH)
NEUROSPD := PYTHONPATH="$(CURDIR)/src" "$(BIN)/python" -m neurospd

.PHONY: repro replicate stale test lint docs bench setup

# make repro STUDY=congruence runs one study: congruence, geocca, eegfmri, rvae, fmca or decoding.
repro: setup
	"$(BIN)/dvc" repro $(if $(STUDY),--glob '$(STUDY)_*')

# make replicate NAME=congruence-2a runs a study on real recordings. Without a name it lists them.
replicate: setup
	@$(NEUROSPD) replicate $(if $(NAME),'$(NAME)')

stale: setup
	@$(NEUROSPD) replicate --stale

# make test TESTS='tests/geometry -k log' runs a part.
test: setup
	"$(BIN)/pytest" -n auto --maxprocesses 4 --dist loadgroup $(TESTS)

lint: setup
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

docs: setup
	"$(BIN)/sphinx-build" --fail-on-warning --quiet docs docs/_build/html

bench: setup
	"$(BIN)/python" -m benchmarks

setup: $(READY)

.venv/installed: requirements.txt $(PACKAGE)
	@$(PYTHON) tools/supported.py
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --disable-pip-version-check --no-compile -r requirements.txt $(if $(PACKAGE),-e .)
	@# Python compiles only what it imports, and keeps that unless this variable forbids it.
	@test -z "$$PYTHONDONTWRITEBYTECODE" || .venv/bin/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib || true
	touch $@
