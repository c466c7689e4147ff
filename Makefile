PYTHON ?= python3
BIN := .venv/bin
SHOP := examples/shop

.PHONY: demo postgres test test-spark lint bench

demo: .venv/.installed
	@cat $(SHOP)/revenue.sql
	@printf '\nThe plain query counts a row once for each of its versions:\n\n'
	@$(BIN)/cqa query $(SHOP)/revenue.sql -d $(SHOP)/customers.csv -d $(SHOP)/orders.csv --format table --no-summary
	@printf '\nWays to repair the data under $(SHOP)/shop.cqa:\n\n'
	@$(BIN)/cqa repairs --count -d $(SHOP)
	@printf '\nWhichever of them is the truth, the revenue lies in these ranges:\n\n'
	@$(BIN)/cqa query $(SHOP)/revenue.sql -d $(SHOP) --format table

postgres: | $(BIN)/pip
	@$(BIN)/python -m tests.postgres_server

test: .venv/.installed-dev postgres
	$(BIN)/pytest -n 2 --ignore=tests/spark

# A statement takes Spark a hundred times as long as DuckDB, so this is a share of the shared suite.
SPARK_SHARE := tests/test_cases.py::test_answers tests/test_copies.py \
	tests/random/test_queries.py::test_joins_and_unions \
	tests/random/test_negation.py tests/random/test_ranges.py tests/random/test_k_queries.py \
	tests/random/test_narrowing.py::test_a_filter_narrows_the_tables_linked_to_it \
	tests/random/test_ordering.py tests/random/test_repairs.py::test_conflicts_and_violations

test-spark: .venv/.installed-spark
	CQA_TEST_ENGINES=spark $(BIN)/pytest $(SPARK_SHARE) tests/spark -k 'not (spark-enumerate or spark-clingo)'

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

# The second package is installed only for the text of the TPC-H queries, and asks for another DuckDB.
bench: .venv/.installed-dev postgres
	$(BIN)/pip install --quiet --disable-pip-version-check tpchgen-cli
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps duckdb-extension-tpch==1.5.5
	$(BIN)/python -m benchmarks.speed --write $(SUITES)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.installed

.venv/.installed-spark: .venv/.installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,spark]'
	@touch $@
