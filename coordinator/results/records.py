"""Several runs as one table: a record for each, or for each group that differs only in its seed."""

import re
import statistics
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from peeropt.coordinator.results.run import Run

Record = dict[str, Any]
_LATER = ("tracking_error", "violation")
"""New columns go last, as programs may read the released ones by their place."""
_AVERAGED = (
    *("rounds", "error", "error_estimate", "objective_gap", "consensus_error"),
    *("test_loss", "test_accuracy", "seconds_per_round"),
    *("payload_bytes_per_round", "wire_bytes_per_round", *_LATER),
)


def of(label: str, run: "Run") -> Record:
    summary = run.summary
    sent, test = summary["bytes_per_round"], summary.get("test") or {}
    return {
        "run": label,
        **{key: summary[key] for key in ("status", "rounds", "error", "seconds_per_round")},
        **{f"{kind}_bytes_per_round": sent[kind] for kind in ("payload", "wire")},
        **{key: summary.get(key) for key in ("verdict", "error_estimate", "consensus_error")},
        **{key: summary.get(key) for key in ("objective", "objective_gap")},
        **{f"test_{key}": test.get(key) for key in ("loss", "accuracy")},
        "seed": run.scenario["seed"],
        **{key: summary.get(key) for key in _LATER},
    }


def by_seeds(runs: Mapping[str, "Run"]) -> dict[str, list["Run"]]:
    """Group the runs by their label without its seed."""
    groups: dict[str, list[Run]] = {}
    for label, run in runs.items():
        seed = f"seed={run.scenario['seed']}"
        name = re.sub(rf", {seed}(?=$|, )|(^|(?<=: )){seed}($|, )", "", label, count=1)
        name = name.removesuffix(": ") or run.scenario["algorithm"]["name"]
        groups.setdefault(name, []).append(run)
    return groups


def pooled(runs: Mapping[str, "Run"]) -> list[Record]:
    """One record for each group of seeds, with means, and standard deviations under KEY_sd."""
    return [_pooled(*group) for group in by_seeds(runs).items()]


def over_seeds(runs: Mapping[str, "Run"]) -> list[Record]:
    """The pooled records, or an empty list if no two runs differ only in their seed."""
    return pooled(runs) if len(by_seeds(runs)) < len(runs) else []


def outcome(run: "Run") -> str:
    summary = run.summary
    if summary["status"] != "finished":
        return str(summary["status"])
    unjudged = {True: "at the reference", False: "off the reference", None: "finished"}
    return str(summary.get("verdict") or unjudged[summary.get("near_reference")])


def _pooled(label: str, runs: list["Run"]) -> Record:
    each = [of(label, run) for run in runs]
    means: Record = {"run": label, "seeds": len(runs)}
    for key in _AVERAGED:
        values = [record[key] for record in each]
        known = None not in values  # a mean of only the runs that went well would mislead
        means[key] = float(statistics.mean(values)) if known else None
        means[f"{key}_sd"] = statistics.stdev(values) if known and len(runs) > 1 else None
    outcomes = Counter(map(outcome, runs)).items()
    later = {key: means.pop(key) for name in _LATER for key in (name, f"{name}_sd")}
    return means | {"outcome": ", ".join(f"{count} {word}" for word, count in outcomes)} | later
