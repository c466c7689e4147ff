"""Time a join of two tables with key conflicts on Postgres, against the plain query.

Run it from the top of the checkout, as `python -m benchmarks.postgres`. It starts a server of its own,
or uses the one in CQA_TEST_POSTGRES.
"""

import argparse
import resource
import sys
import time
from contextlib import closing

import psycopg

import cqa
from tests.engines import ENGINES

CONSTRAINTS = "KEY orders (id); KEY customer (id)"
JOIN = "FROM orders o JOIN customer c ON o.customer = c.id"
QUERIES = {
    "an answer for each order": f"o.id, c.city {JOIN}",
    "one order in a hundred": f"o.id, c.city {JOIN} WHERE o.amount < 10",
    "an answer for each city": f"c.city {JOIN}",
}
# With an index on each id, and on the customer of an order.
LOOKUPS = {
    "one order": "* FROM orders WHERE id = 39",
    "with its customer": f"o.id, c.city {JOIN.replace('JOIN', 'LEFT JOIN')} WHERE o.id = 39",
    "a customer's total": "sum(amount) FROM orders WHERE customer = 39",
}


def setup_sql(rows):
    """One key in nineteen gets a second row, which puts a tenth of the rows in conflict."""
    keys = rows * 19 // 20
    numbered = f"(SELECT CASE WHEN n <= {keys} THEN n ELSE (n - {keys}) * 19 END AS id, n"
    numbered += f" FROM generate_series(1, {rows}) AS n) AS numbered"
    return f"""
        CREATE TABLE customer AS SELECT id, 'city ' || abs(hashint4(n)) % 1000 AS city FROM {numbered};
        CREATE TABLE orders AS
            SELECT id, abs(hashint4(-n)) % {keys} + 1 AS customer, abs(hashint4(n + {rows})) % 1000 AS amount
            FROM {numbered}"""


def timed(connection, sql):
    """Return the seconds until the last row is read, and the number of rows."""
    started, count = time.perf_counter(), 0
    cursor = connection.execute(sql)
    while page := cursor.fetchmany(10_000):
        count += len(page)
    return time.perf_counter() - started, count


def measure(source, query, repeats):
    """Take turns, so that a busy moment slows all three alike, and keep the best time of each."""
    rounds = []
    for _ in range(repeats):
        with psycopg.connect(source) as driver:
            plain, _ = timed(driver, f"SELECT DISTINCT {query}")
        with closing(cqa.connect(source, CONSTRAINTS)) as connection:
            first, answers = timed(connection, f"SELECT {query}")
            # Left to choose, cqa may answer a first query without building the index.
            connection.using(backend="enumerate").execute(f"SELECT 1 {JOIN} WHERE FALSE")
            again, _ = timed(connection, f"SELECT {query}")
        rounds.append((plain, first, again))
    return *map(min, zip(*rounds, strict=True)), answers


def measure_lookup(source, query, repeats):
    """Return the best time of the plain query, and of a first and a second one on a connection."""
    rounds = []
    for _ in range(repeats):
        with psycopg.connect(source) as driver, closing(cqa.connect(source, CONSTRAINTS)) as connection:
            rounds.append([timed(each, f"SELECT {query}")[0] for each in (driver, connection, connection)])
    return map(min, zip(*rounds, strict=True))


def report(engine, rows, repeats):
    with engine.database(setup_sql(rows)) as database:
        database.run("VACUUM ANALYZE orders, customer")
        version = database.driver.info.server_version // 10_000
        print(f"\n{engine.name}, Postgres {version}, {rows:,} rows a table")
        print(f"{'':26}{'answers':>9}{'plain':>9}{'first query':>18}{'index at hand':>18}")
        for title, query in QUERIES.items():
            plain, first, again, answers = measure(database.source, query, repeats)
            ratios = "".join(f"{seconds:9.2f} s {seconds / plain:5.1f}×" for seconds in (first, again))
            print(f"{title:26}{answers:9,}{plain:7.2f} s{ratios}", flush=True)
        for columns in ("orders (id)", "orders (customer)", "customer (id)"):
            database.run(f"CREATE INDEX ON {columns}")
        print(f"{'':26}{'plain':>12}{'first':>12}{'second':>12}")
        for title, query in LOOKUPS.items():
            times = measure_lookup(database.source, query, repeats)
            print(f"{title:26}{''.join(f'{seconds * 1000:9.1f} ms' for seconds in times)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--engine", choices=["postgres-reader", "postgres"], action="append")
    arguments = parser.parse_args()
    for name in arguments.engine or ["postgres-reader", "postgres"]:
        try:
            report(ENGINES[name], arguments.rows, arguments.repeats)
        finally:
            ENGINES[name].stop()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"\npeak client memory: {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
