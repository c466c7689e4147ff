"""Run the suites, and with --write put their tables into docs/benchmarks.md."""

import argparse
import re
from pathlib import Path

from benchmarks.speed import constraints, postgres, processes, report, synthetic, tpch
from benchmarks.speed.harness import measure

SUITES = {
    # A child's peak memory starts at its parent's, so this runs before any data is read.
    "processes": None,
    "tpch": tpch.joins,
    "first-order": synthetic.first_order,
    "hard": synthetic.hard,
    "growth": synthetic.growth,
    "dependencies": constraints.dependencies,
    "everyday": constraints.everyday,
    "ranges": tpch.ranges,
    "postgres": None,
    "published": tpch.published,
}
PLOTTED = ("tpch", "first-order", "hard")
PAGE, PLOT = Path("docs/benchmarks.md"), Path("docs/images/speed.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}; default all")
    parser.add_argument("--only", default="", help="run the cases whose name matches this pattern")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--explain", action="store_true", help="print the time of each stage")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    measured = {}
    for suite in arguments.suites or SUITES:
        if suite == "processes":
            table = processes.table(arguments.repeats)
        elif suite == "postgres":
            table = report.table(postgres.measurements(arguments.repeats))
        else:
            cases = [case for case in SUITES[suite]() if re.search(arguments.only, case.name)]
            repeats = 1 if suite == "published" else arguments.repeats
            measured[suite] = [measure(case, repeats, explain=arguments.explain) for case in cases]
            table = report.table(measured[suite])
        print(f"\n{suite}\n\n{table}", flush=True)
        if arguments.write:
            _fill(suite, table)
    if arguments.write and measured.keys() >= set(PLOTTED):
        report.plot([measurement for suite in PLOTTED for measurement in measured[suite]], PLOT)


def _fill(suite, table):
    start, end = f"<!-- {suite} -->", f"<!-- end {suite} -->"
    before, _, rest = PAGE.read_text("utf-8").partition(start)
    PAGE.write_text(f"{before}{start}\n{table}\n{end}{rest.partition(end)[2]}", "utf-8")


if __name__ == "__main__":
    main()
