PYTHON ?= python3
BIN := .venv/bin
C_FILES := $(wildcard generator/*.[ch] python/emca/*/c/*.[ch])
PACKAGING := pyproject.toml setup.py tools/c_compiler.py $(C_FILES)
INSTALL := $(BIN)/pip install --quiet --no-compile --editable
PYTEST := $(BIN)/pytest -q -n auto --dist worksteal
STRICT := -std=c11 -Wall -Wextra -Wpedantic -Werror
SANITIZE := -g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all

# Or each process that a test starts would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: course demo docs test test-slow test-ampl install lint sanitize check-packages check-windows wheels

demo: .venv/has-emca
	$(BIN)/emca demo

test: .venv/has-test
	$(PYTEST) -m 'not slow'

test-slow: .venv/has-test-slow
	$(PYTEST) -m slow

test-ampl: .venv/has-test-slow
	$(BIN)/pytest -q --require-ampl

# Runs the lessons, and stores their outputs in them.
course: install
	rm -rf build/course && mkdir -p build && cp -r docs/course build/ && rm -rf build/course/lab
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace --NotebookClient.record_timing=False build/course/*.ipynb
	cp build/course/*.ipynb docs/course/

install: .venv/has-all

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Each of these installs adds to the one before.
.venv/has-emca: $(PACKAGING) | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/has-test: $(PACKAGING) | $(BIN)/pip
	$(INSTALL) '.[test]'
	touch $@ .venv/has-emca

.venv/has-test-slow: $(PACKAGING) | $(BIN)/pip
	$(INSTALL) '.[test-slow]'
	touch $@ .venv/has-emca .venv/has-test

.venv/has-all: $(PACKAGING) | $(BIN)/pip
	$(INSTALL) '.[test-slow,lint,docs]'
	touch $@ .venv/has-emca .venv/has-test .venv/has-test-slow

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

sanitize: install
	mkdir -p build
	$(CC) $(STRICT) $(SANITIZE) -Igenerator generator/*.c tests/c/sanitize_generator.c -lm -o build/sanitize_generator
	build/sanitize_generator
	CC="$(CC)" CFLAGS="$(STRICT) $(SANITIZE)" sh tests/c/sanitize_searches.sh

check-packages: install
	sh tests/check_packages.sh

wheels: install
	$(BIN)/pip install --quiet --editable '.[wheels]'
	$(BIN)/python tools/build_wheels.py $(TAGS)

# TESTS=tests runs the whole suite.
check-windows: install
	$(MAKE) wheels TAGS=win_amd64
	sh tests/check_windows.sh $(TESTS)

docs: install
	rm -rf site build/site # MyST-NB leaves its scratch folder beside the site
	COLUMNS=88 $(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/site
	mv build/site site
