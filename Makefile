PYTHON ?= python3
BIN := .venv/bin
# Tests start many processes, and each would compile the checkout again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint benchmark

demo: .venv/installed
	rm -rf demo
	$(BIN)/refsys demo --out demo

test: .venv/developer
	$(BIN)/pytest --numprocesses auto --dist worksteal

# mypy wants a folder called refsys, whatever this checkout is called: hence the link.
lint: .venv/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/tree && ln -sfn ../.. .venv/tree/refsys
	cd .venv/tree && ../bin/mypy --config-file refsys/pyproject.toml -p refsys
	$(BIN)/lint-imports

benchmark: .venv/developer
	$(BIN)/pip install --quiet --editable '.[benchmark]'
	$(BIN)/python benchmarks/bench_speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/developer: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
