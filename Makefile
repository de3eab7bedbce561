PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-deep test-lowest wheels lint bench models clean

demo: $(VENV)/.run
	$(BIN)/cuffless demo

# Many tests start the program anew, which is far slower if its bytecode may not be kept.
# Many also wait on real time, so three workers keep two cores busy.
test: $(VENV)/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3

test-deep: $(VENV)/.dev
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/mypy -p cuffless.models.waveform.deep
	$(BIN)/pytest tests/deep

# The tests again, on the lowest version of each dependency that pyproject.toml allows.
test-lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip compile --quiet --resolution lowest-direct pyproject.toml --extra dask \
		--extra biopac --extra hdf5 --extra lsl --extra parquet > build/lowest.txt
	$(BIN)/uv pip install --quiet --python build/lowest -r build/lowest.txt --editable '.[dev]'
	build/lowest/bin/pytest -n 3

# Fails if a dependency has no wheel for 64-bit Raspberry Pi OS 12 or 13.
wheels: $(BIN)/uv
	for version in 3.11 3.13; do \
		$(BIN)/uv pip compile --quiet --only-binary :all: pyproject.toml --extra pi --extra dask \
			--extra hdf5 --extra lsl --extra parquet \
			--python-platform aarch64-manylinux_2_36 --python-version $$version > /dev/null || exit 1; \
	done

bench: $(VENV)/.dev $(VENV)/.deep $(VENV)/.bench
	$(BIN)/python -m benchmarks

# Fits the shipped estimators of pressure again.
CUFFLESS_DATA ?= ../shared/data
SHIPPED := models/pressure/shipped
models: $(VENV)/.run
	$(BIN)/cuffless train $(CUFFLESS_DATA)/awake --setting awake -o $(SHIPPED)/awake.json --force
	$(BIN)/cuffless train $(CUFFLESS_DATA)/icu --setting bedside -o $(SHIPPED)/bedside.json --force
	$(BIN)/cuffless train $(CUFFLESS_DATA)/icu --kind thesis -o $(SHIPPED)/thesis.json --force
	chmod 644 $(SHIPPED)/*.json

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_win32_cache
	$(BIN)/mypy --platform darwin --cache-dir .mypy_darwin_cache
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) build dist .*_cache .hypothesis

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/.run
