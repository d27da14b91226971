"""Run the sweep of problems from real fields, and print its failures and its times."""

import argparse
import sys
from collections import Counter
from pathlib import Path
from time import process_time
from timeit import repeat

import numpy as np

import hpfem
from hpfem.experiments.tables import save_table


def report(sweep):
    """Print the failures and the times, and return the times as rows of a table."""
    rows, units, example = [], [], hpfem.examples.example1(1e-4)
    for row in sweep:  # Example 1 is timed all along, since the speed of a shared machine drifts
        rows.append(row)
        units += repeat(lambda: hpfem.solve(example), timer=process_time, number=1, repeat=3)
    wrong, refused = [row for row in rows if row.wrong], [row for row in rows if row.refusal]
    print(f"{len(rows)} problems: {len(wrong)} wrong, {len(refused)} refused")
    for title, failed in ("wrong", wrong), ("refused", refused):
        print(f"{title} by kind:", dict(Counter(row.kind for row in failed).most_common()))
    for row in sorted(wrong):
        print(f"WRONG {row.kind} {row.number}: error {row.error:.1e}")
    for row in sorted(refused):
        print(f"{row.kind} {row.number}:", " ".join(row.refusal.split())[:150])
    unit = np.median(units)
    times = np.percentile([row.seconds for row in rows], [50, 99, 100])
    table = [
        {"case": title, "ms": 1e3 * seconds, "solves of Example 1": seconds / unit}
        for title, seconds in zip(("median", "99th percentile", "worst"), times, strict=True)
    ]
    for row in table:
        print("{} time: {:.0f} ms, or {:.0f} solves of Example 1".format(*row.values()))
    slowest = max(rows, key=lambda row: row.seconds)
    print(f"slowest: {slowest.kind} {slowest.number}")
    return table


if __name__ == "__main__":
    # Run as a file, this has its own folder on the path, but not the folder of the tests.
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from fields import sweep

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("seed", type=int, nargs="?", default=0)
    parser.add_argument("kinds", nargs="*", default=[])
    parser.add_argument("--save", metavar="FOLDER", help="write benchmark_fields.csv there")
    arguments = parser.parse_args()
    table = report(sweep(arguments.count, arguments.seed, arguments.kinds))
    if arguments.save:
        save_table(arguments.save, "benchmark_fields", table)
