"""Random scenarios on private files, and how far each run really ended from its optimum."""

from typing import NamedTuple

import numpy as np
from support import scenario, solvers
from support.private import dealt, hide

from peeropt.coordinator import run

ANY_COST = ["admm", "auto-admm", "edge-admm", "tv-admm", "sign", "tv-subgradient"]
ANY_COST += ["dgd", "edge-dgd", "subgradient-push"]
SMOOTH = ["gradient-tracking", "extra", "nids", "push-diging"]
AVERAGING = ["gossip", "push-sum", "robust-push-sum", "choco-gossip", "dual-ascent"]


class Outcome(NamedTuple):
    verdict: str
    error: float
    """The worst honest node's, in median absolute deviations of the honest nodes' data."""
    summary: dict


def outcome(seed):
    rng = np.random.default_rng(seed)
    n, fit = int(rng.integers(3, 9)), bool(rng.random() < 0.4)
    scale = 10 ** rng.uniform(-4, 4)
    offset = scale * rng.choice([0, 10 ** rng.uniform(0, 6)])
    keys, rows = (_regression if fit else _location)(rng, n, scale, offset)
    parts = dealt(rows, n, by_target=rng.random() < 0.5)
    names = ANY_COST + SMOOTH * (keys["cost"] in ("square", "huber", "fair", "logistic"))
    if "l1" in keys:
        names = [*ANY_COST, "nids"]
    names += AVERAGING * (keys["cost"] == "square" and not fit)
    rounds = int(rng.choice([10, 60, 300, 1000]))
    tables = scenario(
        str(rng.choice(names)),
        {"kind": str(rng.choice(["ring", "path", "star", "complete", "erdos-renyi"])), "n": n},
        hide(parts, fit) | keys,
        rounds=rounds,
        seed=seed,
        faults=[_fault(rng, keys, n, rounds, scale, offset)] if rng.random() < 0.4 else [],
    )
    result = run(tables, launcher="sim")
    honest = [it["honest"] and it["alive"] for it in result.summary["nodes"].values()]
    rows = np.vstack([part for part, counts in zip(parts, honest, strict=True) if counts])
    keys |= {key: keys[key] * np.mean(honest) for key in keys.keys() & {"l1", "l2"}}
    error = (_error_of_fit if fit else _error_of_location)(keys, rows, result.estimates[honest])
    return Outcome(result.summary["verdict"], np.nan_to_num(error, nan=np.inf), result.summary)


def _cost(rng, names, scale):
    name = str(rng.choice(names))
    own = {"huber": {"delta": scale}, "fair": {"sigma": scale}}
    own["quantile"] = {"tau": round(rng.uniform(0.1, 0.9), 3)}
    return {"cost": name} | own.get(name, {})


def _location(rng, n, scale, offset):
    keys = _cost(rng, ["square", "square", "absolute", "quantile", "huber", "fair", "power"], scale)
    rows = offset + scale * rng.standard_normal((n * rng.choice([1, 4, 15]), rng.integers(1, 4)))
    rows[0] += scale * 10 ** rng.uniform(2, 8) * (rng.random() < 0.25)  # a wild reading
    return keys, rows


def _regression(rng, n, scale, offset):
    keys = _cost(rng, ["square", "square", "absolute", "quantile", "huber", "logistic"], scale)
    width = rng.integers(1, 4)
    plain = rng.standard_normal((n * rng.integers(8, 20), width)) + rng.standard_normal(width)
    y = plain @ rng.standard_normal(width) + rng.standard_normal(len(plain))
    units = 10 ** rng.uniform(-2, 2, width)
    features = units * (plain + rng.choice([0, 20]))
    if keys["cost"] == "logistic":
        return keys | {"l2": 1.0}, np.c_[features, y > np.median(y)]
    if keys["cost"] == "square" and rng.random() < 0.3:
        keys["l1"] = 0.2 * len(y) * scale * float(np.median(units))
    return keys, np.c_[features, offset + scale * y]


def _fault(rng, keys, n, rounds, scale, offset):
    node, size = int(rng.integers(n)), scale * 10 ** rng.uniform(0, 6)
    start = int(rng.choice([0, rounds // 4]))
    window = {"start": start} | ({"stop": rounds // 2} if rng.random() < 0.3 else {})
    reading = 1.0 if keys["cost"] == "logistic" else offset + size
    kinds = [
        {"kind": "drop", "probability": rng.uniform(0.05, 0.5), **window},
        {"kind": "kill", "nodes": [node], "start": start},
        {"kind": "partition", "groups": [[node]], **window},
        {"kind": "stubborn", "nodes": [node], "value": offset + size, **window},
        {"kind": "byzantine", "nodes": [node], "scale": size, **window},
        {"kind": "outlier", "nodes": [node], "value": reading, **window},
    ]
    return kinds[rng.integers(len(kinds))]


def _deviation(values):
    return np.median(abs(values - np.median(values, axis=0)), axis=0)


def _error_of_location(keys, rows, x):
    outside = abs(x - np.clip(x, *solvers.location(keys, rows)))
    return (np.maximum(outside, abs(x - x.mean(axis=0))) / _deviation(rows)).max()


def _error_of_fit(keys, rows, x):
    """In its predictions."""
    moved = (x - solvers.regression(keys, rows)) @ np.c_[np.ones(len(rows)), rows[:, :-1]].T
    unit = 1.0 if keys["cost"] == "logistic" else _deviation(rows[:, -1])
    return np.sqrt((moved**2).mean(axis=1)).max() / unit
