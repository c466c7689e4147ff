"""What only a whole process shows: start-up time and peak memory."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed import constraints, synthetic
from benchmarks.speed.harness import DATA, timed

_PYTHON_MEMORY = """
import sys, tracemalloc, cqa
connection = cqa.connect(sys.argv[1], sys.argv[2])
connection.execute("SELECT 1")
tracemalloc.start()
for _ in range(3):
    connection.execute(sys.argv[3])
print(tracemalloc.get_traced_memory()[1])
"""


def _run(*arguments):
    """Run Python, and return its peak memory in MB."""
    # An installed package has its bytecode, which a checkout may be kept from writing.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(DATA / "bytecode")}
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=environment,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1):
        raise AssertionError(f"{arguments} failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def start_up(repeats):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "emp.csv")
        file.write_text("id,name\n1,Ann\n1,Anne\n2,Bo\n")
        plain = ("-c", f"import duckdb; print(duckdb.sql(\"SELECT DISTINCT name FROM '{file}'\").fetchall())")
        ours = ("-m", "cqa", "query", "SELECT name FROM emp", "-d", file, "-c", "KEY emp (id)")
        turns = [(timed(_run, *plain)[0], timed(_run, *ours)[0]) for _ in range(3 * repeats)]
    plain, ours = map(min, zip(*turns, strict=True))
    ratio = f"{ours / plain:.1f}× a plain DuckDB script ({plain:.2f} s)"
    return f"`cqa query` on a tiny file | {ours:.2f} s, {ratio}"


def few_large_groups():
    case = constraints.everyday()[2]
    source = ("-d", case.database, "-c", case.constraints)
    runs = [timed(_run, "-m", "cqa", *command, *source) for command in (["check"], ["query", case.query])]
    seconds, memory = sum(run[0] for run in runs), max(run[1] for run in runs)
    return f"{case.name}: `cqa check`, then `cqa query` | {seconds:.1f} s, {memory:,.0f} MB"


def python_memory():
    peaks = []
    for case in synthetic.growth():
        command = [sys.executable, "-c", _PYTHON_MEMORY, case.database, case.constraints, case.query]
        peaks.append(int(subprocess.run(command, check=True, capture_output=True).stdout) / 1e6)
    return f"Python's own memory, joining 1M and 10M rows | {peaks[0]:.1f} MB and {peaks[1]:.1f} MB"


def table(repeats):
    rows = ["what | measured", "--- | ---", start_up(repeats), few_large_groups(), python_memory()]
    return "\n".join(f"| {row} |" for row in rows)
