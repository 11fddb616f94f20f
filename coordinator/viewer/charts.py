"""Computes the curves that the page draws, from the sampled trace."""

from collections.abc import Callable
from typing import Any

import numpy as np

from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.results.history import fixed_reference, has_changing_data
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.viewer.fault_states import FaultStates
from peeropt.coordinator.viewer.sampled_trace import Frames
from peeropt.node.spec import Vector

ReferenceAt = Callable[[int, tuple[int, ...]], Optimum | None]
"""Gives the optimum for the given nodes after the given round, or None if it is not known."""
Curve = list[list[float]]
"""A list of rounds and a list of values, in which NaN is a gap."""

_MOST_LINES, _MOST_FAULTY_LINES = 16, 6
_MOST_POINTS = 500
_LARGEST = 1e300  # values are clipped to this, so that their differences stay finite
_SPIKE = 8  # an excursion that would widen an axis so many times is left off it
_LEAST_SPAN, _FLAT_SPAN = 1e-9, 1e-3  # of an axis, relative to values that are close, or equal


def estimates(frames: Frames, states: FaultStates, coordinate: int) -> dict[str, Any]:
    """A line for some nodes, and the band that holds all honest ones."""
    x = _values(frames, coordinate)
    faulty = ~(states.judged | states.dead)
    honest = np.where(states.judged, x, np.nan)
    some = np.unique(np.linspace(0, x.shape[1] - 1, _MOST_LINES).round().astype(int))
    liars = np.flatnonzero(faulty.any(axis=0))[:_MOST_FAULTY_LINES]
    return {
        "band": [_curve(frames, edge) for edge in _band(honest)],
        "honest": [_curve(frames, honest[:, node]) for node in some],
        "faulty": [_curve(frames, np.where(faulty[:, it], x[:, it], np.nan)) for it in liars],
        "range": _without_spikes(honest, x[faulty]),
    }


def colour_range(frames: Frames, states: FaultStates, coordinate: int, frame: int) -> list[float]:
    """A steady range of the colour scale that holds the honest nodes, at the start and now."""
    x = _values(frames, coordinate)
    honest, others = np.where(states.judged, x, np.nan), x[frame, ~states.dead[frame]]
    needed = np.append(honest[:2], honest[frame])
    steady, least = _span(np.append(needed, _usual(honest)), others), _span(needed, others)
    return steady if np.ptp(steady) < _SPIKE * np.ptp(least) else least


def _without_spikes(honest: Vector, faulty: Vector) -> list[float]:
    """The range of the estimates' axis, without a brief excursion that would flatten all else."""
    usual = _span(np.concatenate([*honest[:2], *honest[-1:], _usual(honest)]), faulty)
    whole = _span(honest, faulty)
    return whole if np.ptp(whole) < _SPIKE * np.ptp(usual) else usual


def _usual(honest: Vector) -> Vector:
    """The lowest and the highest honest value, ignoring the most extreme tenth of the frames."""
    low, high = (np.sort(edge[~np.isnan(edge)]) for edge in _band(honest))
    return np.append(low[len(low) // 10 :][:1], high[::-1][len(high) // 10 :][:1])


def _values(frames: Frames, coordinate: int) -> Vector:
    values: Vector = frames.rows["x"][:, :, coordinate].clip(-_LARGEST, _LARGEST)
    return values


def _band(honest: Vector) -> list[Vector]:
    return [np.fmin.reduce(honest, axis=1), np.fmax.reduce(honest, axis=1)]


def _span(honest: Vector, faulty: Vector) -> list[float]:
    """A range that holds the honest values and the faulty ones near them, but no wild lie."""
    known, faulty = honest[~np.isnan(honest)], faulty[~np.isnan(faulty)]
    known = known if len(known) else np.append(faulty, 0.0)
    low, high = known.min(), known.max()
    near = faulty[abs(faulty - (low + high) / 2) <= 1.5 * (high - low)]
    low, high = near.min(initial=low), near.max(initial=high)
    least = _LEAST_SPAN * abs(high) if high > low else _FLAT_SPAN * abs(high) or 1.0
    margin = max(least - (high - low), 0.0) / 2
    return [float(low - margin), float(high + margin)]


def disagreement(frames: Frames, states: FaultStates) -> Curve:
    x = np.where(states.judged[:, :, None], frames.rows["x"], np.nan)
    return _curve(frames, (np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1)).max(axis=1))


def errors(
    frames: Frames, states: FaultStates, reference_at: ReferenceAt, coordinate: int
) -> dict[str, Curve]:
    """The reference and the largest error of the nodes that are honest and alive in each frame."""
    shape = frames.fresh.shape
    boxes = np.full((2, shape[0], frames.rows["x"].shape[2]), np.nan)
    changes = {0, *(np.flatnonzero(np.diff(states.judged, axis=0).any(axis=1)) + 1).tolist()}
    nodes: tuple[int, ...] = ()
    for frame, k in enumerate(frames.rounds.astype(int).tolist()):
        if frame in changes:
            nodes = tuple(np.flatnonzero(states.judged[frame]).tolist())
        if optimum := reference_at(k, nodes):
            boxes[:, frame] = optimum
    x = frames.rows["x"].reshape(states.judged.size, boxes.shape[2])
    distances = Optimum(*boxes.repeat(shape[1], axis=1)).distances(x).reshape(shape)
    worst = np.fmax.reduce(np.where(states.judged, distances, np.nan), axis=1)
    reference = Optimum(*boxes).centre[:, coordinate]
    return {"error": _curve(frames, worst), "reference": _curve(frames, reference)}


def errors_in_hindsight(
    frames: Frames, states: FaultStates, run: Run, coordinate: int
) -> dict[str, Curve]:
    """The curves of `errors`, from the reference of the nodes honest and alive at the end."""
    if not has_changing_data(run.scenario):
        final = fixed_reference(run.scenario, run.summary)
        return errors(frames, states, lambda k, nodes: final, coordinate)
    table = run.measures  # only the measured rounds have a reference
    references = (
        table["error"] * np.nan if run.references is None else run.references[:, coordinate]
    )
    some = np.unique(np.linspace(0, len(table) - 1, min(len(table), _MOST_POINTS)).astype(int))
    curves = {"error": table["error"], "reference": references}
    return {name: [table["round"][some].tolist(), it[some].tolist()] for name, it in curves.items()}


def resource_use(frames: Frames, states: FaultStates) -> dict[str, Curve]:
    """The living nodes' mean seconds and their total bytes, per round."""

    def of_the_living(column: str) -> tuple[Vector, Vector]:
        rates = np.where(states.dead, np.nan, frames.per_round(column))
        count = (~np.isnan(rates)).sum(axis=1)
        return np.where(count, np.nansum(rates, axis=1), np.nan), np.maximum(count, 1)

    total, count = of_the_living("seconds")
    sent = {kind: _curve(frames, of_the_living(f"{kind}_bytes")[0]) for kind in ("payload", "wire")}
    return {"seconds": _curve(frames, total / count), **sent}


def _curve(frames: Frames, values: Vector) -> Curve:
    return [frames.rounds.tolist(), values.tolist()]
