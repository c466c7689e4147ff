"""Time a join of two tables with key conflicts on Spark, against the plain query, and watch the driver.

Run it from the top of the checkout on Linux, as `python -m benchmarks.spark`. The tables are Parquet, and
both queries leave their rows on the executors. Each size gets a new JVM and a new Python process.
With `--memory` the executors are processes of their own, so that the driver's JVM holds no rows.
"""

import argparse
import itertools
import multiprocessing
import os
import resource
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import cqa
from tests.spark_engine import start_spark, stop_spark

QUERY = "o.id, c.city FROM {orders} o JOIN {customer} c ON o.customer = c.id"
CONSTRAINTS = "KEY {orders} (id); KEY {customer} (id)"
COLUMNS = {
    "customer": "concat('city ', pmod(hash(n), 1000)) AS city",
    "orders": "pmod(hash(-n), {keys}) AS customer, pmod(hash(n, 1), 1000) AS amount",
}
SETTINGS = {"spark.sql.shuffle.partitions": "8"}


@contextmanager
def spark_with_tables(master, settings, rows):
    """One key in twenty gets a second row."""
    keys = rows * 20 // 21
    numbered = f"SELECT if(id < {keys}, id, (id - {keys}) * 20) AS id, id AS n FROM range(0, {rows}, 1, 4)"
    with tempfile.TemporaryDirectory(prefix="cqa-spark-") as folder:
        spark = start_spark(master, folder, SETTINGS | settings)
        try:
            for name, listed in COLUMNS.items():
                spark.sql(f"SELECT id, {listed.format(keys=keys)} FROM ({numbered})").write.parquet(
                    f"{folder}/{name}"
                )
            yield spark, {name: f"parquet.`{folder}/{name}`" for name in COLUMNS}
        finally:
            stop_spark(spark)


def answer(spark, tables, backend):
    """Find the certain answers from scratch. Return their number, and the steps taken."""
    with closing(cqa.connect(spark, CONSTRAINTS.format(**tables), backend=backend)) as connection:
        cursor = connection.execute(f"SELECT {QUERY.format(**tables)}")
        return cursor.native().count(), cursor.report.steps


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float  # of the JVM, which a busy machine distorts less
    outcome: object


def timed(spark, work):
    def cpu():
        ticks = Path(f"/proc/{spark.sparkContext._gateway.proc.pid}/stat").read_text().split()[13:15]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    started, used = time.perf_counter(), cpu()
    outcome = work()
    return Run(time.perf_counter() - started, cpu() - used, outcome)


def report_speed(rows, repeats):
    """Take turns, so that a busy moment slows all alike. The first round also warms the JVM up."""
    with spark_with_tables("local[2]", {"spark.driver.memory": "6g"}, rows) as (spark, tables):
        plain = f"SELECT DISTINCT {QUERY.format(**tables)}"
        works = {
            "plain, DISTINCT": lambda: spark.sql(plain).localCheckpoint().count(),
            "certain, auto": lambda: answer(spark, tables, "auto")[0],
            "certain, by masks": lambda: answer(spark, tables, "clingo")[0],
        }
        print(f"\n{rows:,} rows a table\n{'':20}{'answers':>12}{'time':>18}{'CPU time':>18}", flush=True)
        for _ in range(repeats):
            runs = []
            for title, work in works.items():
                runs.append(run := timed(spark, work))
                pairs = zip(run[:2], runs[0][:2], strict=True)
                ratios = "".join(f"{own:9.1f} s {own / base:5.1f}×" for own, base in pairs)
                print(f"{title:20}{run.outcome:12,}{ratios}", flush=True)


@contextmanager
def live_heap(spark):
    """Collect the driver JVM's garbage every two seconds, and list the MB in use after each time."""
    jvm, samples, done = spark.sparkContext._jvm, [], threading.Event()

    def watch():
        while not done.wait(2):
            jvm.System.gc()
            runtime = jvm.Runtime.getRuntime()
            samples.append((runtime.totalMemory() - runtime.freeMemory()) >> 20)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples
    finally:
        done.set()
        watcher.join()


def report_memory(rows):
    """Spark builds the small side of a join on the driver, up to a threshold, so try without that first."""
    with spark_with_tables("local-cluster[2,1,1024]", {"spark.driver.memory": "1g"}, rows) as (spark, tables):
        for threshold, backend in itertools.product(("-1", "10m"), ("auto", "clingo")):
            spark.conf.set("spark.sql.autoBroadcastJoinThreshold", threshold)
            with live_heap(spark) as heap:
                _, steps = answer(spark, tables, backend)
            python = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            fetched = sum(step.rows or 0 for step in steps if step.sql)
            print(
                f"{rows:>12,} rows a table, broadcasts up to {threshold:3}, backend {backend:6}: "
                f"Python's peak {python} MB, the JVM's live heap {max(heap)} MB, {fetched:,} rows fetched",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000_000, 10_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--memory", action="store_true", help="measure the driver's memory, not the time")
    arguments = parser.parse_args()
    for rows in arguments.rows:
        target, args = (
            (report_memory, (rows,)) if arguments.memory else (report_speed, (rows, arguments.repeats))
        )
        process = multiprocessing.get_context("spawn").Process(target=target, args=args)
        process.start()
        process.join()
        if process.exitcode:
            sys.exit(process.exitcode)


if __name__ == "__main__":
    main()
