"""Logistic regression on a wide CSV, against pandas and scikit-learn, each as a whole process.

Usage: wide_table.py [REPEATS | --smoke]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

SMOKE = "--smoke" in sys.argv
ROWS, FEATURES, NODES = (1000, 10, 4) if SMOKE else (20_000, 400, 16)
WITHIN = 1e-4

# Each prints its result, its peak memory, and the seconds that it took after its imports.
EPILOGUE = """
import json, time
peak = next(int(it.split()[1]) for it in open("/proc/self/status") if it.startswith("VmHWM"))
print(json.dumps([result, 1024 * peak, time.perf_counter() - began]))
"""
POOLED = """
import sys, time, pandas
from sklearn.linear_model import LogisticRegression
began = time.perf_counter()
table = pandas.read_csv(sys.argv[1])
fit = LogisticRegression(C=float("inf"), tol=1e-8).fit(table.drop(columns="y"), table.y)
result = [[*fit.intercept_, *fit.coef_[0]]]
"""
OURS = """
import json, sys, time
from peeropt.coordinator import run
began = time.perf_counter()
result = run(json.loads(sys.argv[1]), out=sys.argv[2]).estimates.tolist()
"""


class Timing(NamedTuple):
    estimates: np.ndarray
    peak_bytes: int
    working: float
    seconds: float


def write_table(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    truth = 2 * rng.standard_normal(FEATURES) / np.sqrt(FEATURES)
    with path.open("w") as file:
        print(*(f"f{i}" for i in range(FEATURES)), "y", sep=",", file=file)
        for _ in range(rows // 1000):
            x = rng.standard_normal((1000, FEATURES))
            y = x @ truth + rng.logistic(size=1000) > 0
            np.savetxt(file, np.c_[x, y], ["%.8f"] * FEATURES + ["%d"], ",")


def timed(program: str, *arguments: object) -> Timing:
    began, command = time.perf_counter(), [sys.executable, "-P", "-c", program + EPILOGUE]
    done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    result, peak, working = json.loads(done.stdout)
    return Timing(np.array(result), peak, working, time.perf_counter() - began)


def ours(path: Path, **settings: float) -> Timing:
    scenario = {
        "topology": {"kind": "ring", "n": NODES},
        "problem": {"cost": "logistic", "data": str(path), "features": "f*", "target": "y"},
        "algorithm": {"name": "auto-admm"},
    }
    with tempfile.TemporaryDirectory() as out:
        return timed(OURS, json.dumps(scenario | settings), out)


def race(table: Path, longer: Path) -> dict[str, Timing]:
    pooled, fit = timed(POOLED, table), ours(table, tolerance=2e-5)
    error = np.linalg.norm(fit.estimates - pooled.estimates, axis=1).max()
    if not error <= WITHIN * np.linalg.norm(pooled.estimates):
        sys.exit(f"the fit is {error:.3g} from scikit-learn's")
    return {
        "pandas and scikit-learn": pooled,
        "launch and one round": ours(table, rounds=1),
        f"the whole fit, to a relative {WITHIN:g}": fit,
        "launch and one round, ten times the rows": ours(longer, rounds=1),
    }


def main() -> None:
    repeats = 1 if SMOKE else int(sys.argv[1]) if sys.argv[1:] else 3
    with tempfile.TemporaryDirectory() as folder:
        table, longer = Path(folder, "table.csv"), Path(folder, "longer.csv")
        write_table(table, ROWS)
        write_table(longer, 10 * ROWS)
        print(
            f"\n{ROWS:,} rows of {FEATURES} features: {table.stat().st_size / 1e6:.0f} MB as CSV\n"
        )
        races = [race(table, longer) for _ in range(repeats)]
    medians = {name: np.median([it[name][1:] for it in races], axis=0) for name in races[0]}
    _, their_work, their_whole = medians["pandas and scikit-learn"]
    print("| work | s | times theirs | the same without imports | peak RSS, MB | times the array |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, (peak, working, seconds) in medians.items():
        array = 8 * ROWS * (FEATURES + 1) * (10 if "ten times" in name else 1)
        ratios = f"{seconds / their_whole:.1f} | {working / their_work:.1f}"
        print(f"| {name} | {seconds:.1f} | {ratios} | {peak / 1e6:.0f} | {peak / array:.1f} |")


if __name__ == "__main__":
    main()
