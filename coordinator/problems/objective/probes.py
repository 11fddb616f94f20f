"""Probes of a user's own cost: it must be convex, and its value, slope and prox must agree."""

import contextlib

import numpy as np

from peeropt.coordinator.problems.node_queries import NOT_CONVEX, Inconclusive, NodeQueries
from peeropt.node.constraints.box import Box
from peeropt.node.numerics.kinks import ROUNDING
from peeropt.node.spec import Vector

_WRONG_PROX = "the cost's prox does not belong to its value, or one of them has too few digits"
_LOST_DIGITS = 1e-9  # relative: a user's formula may have lost seven of its digits
_BLUR = 1e-5  # of the scale or the slope: a user's prox may be iterative, and so inexact
_STIFFER = 1e4  # times the usual curvature: a prox then hardly moves a point of its domain


def _around(x: Vector, scale: float, count: int) -> Vector:
    """x, and pairs of points on either side of it, near and far."""
    ways = np.random.default_rng(0).standard_normal((count, len(x)))
    ways *= (scale * np.geomspace(0.01, 100, count) / np.linalg.norm(ways, axis=1))[:, None]
    return np.vstack([x, x + ways, x - ways])


def check_convexity(nodes: NodeQueries, x: Vector, scale: float, box: Box | None) -> None:
    """Check that no tangent lies above the value at another point, near or far."""
    probes = []
    # Random directions can miss what shrinking all the weights of a neural network shows.
    around = np.vstack([_around(x, scale, 24), np.outer([0.1, 0.3, 0.6], x)])
    for point in box.clip(around) if box else around:
        with contextlib.suppress(Inconclusive):  # outside the cost's domain
            value, slope = nodes.total("value", point), nodes.total("gradient", point)
            if np.isfinite(value + slope).all():
                probes.append((point - x, value, slope))
    if len(probes) < 2:
        return
    points, values, slopes = map(np.array, zip(*probes, strict=True))
    rises = slopes @ points.T - (slopes * points).sum(axis=1)[:, None]
    excess = values[:, None] + rises - values
    if (excess > _LOST_DIGITS * (abs(values[:, None]) + abs(values) + abs(rises))).any():
        raise Inconclusive(NOT_CONVEX)


def check_proxes(
    nodes: NodeQueries, x: Vector, duals: Vector, r: float, rival: Vector, scale: float
) -> None:
    """Check proxes that agree on x with these duals. `rival` is where the values are least.

    A prox may hide a constraint, so each node is only tried at points that its own prox gives.
    """
    asked, blur = x + duals / r, _BLUR * scale + ROUNDING * abs(x).max()
    here = nodes.each_at("prox", asked, r)
    slopes, base = r * (asked - here), nodes.each_at("value", here)
    if not np.isfinite(base).all():
        _check_domain(nodes, asked, r, blur)
    if abs(here - x).max() > 100 * blur:  # a right prox agrees at any r
        raise Inconclusive(_WRONG_PROX)
    steep = np.linalg.norm(slopes, axis=1)
    towards = [x + share * (rival - x) for share in (1, 0.1)]
    for point in [*towards, *_around(x, scale, 6)[1:], x + 1e5 * scale]:
        try:
            there = np.array(nodes.each("prox", point, 1e6 * r))
            found, strays = nodes.each_at("value", there), _strays(nodes, point, x, r, scale)
        except Inconclusive:  # outside the cost's domain
            continue
        below_tangent = base + (slopes * (there - here)).sum(axis=1) - found
        far = np.linalg.norm(there - here, axis=1)
        slack = blur * (steep + r * far) + _BLUR * steep * far
        slack += _LOST_DIGITS * (abs(base) + abs(found))
        if strays or (below_tangent > slack).any():
            raise Inconclusive(_WRONG_PROX)


def _strays(nodes: NodeQueries, point: Vector, x: Vector, r: float, scale: float) -> bool:
    """Whether a stiff prox moves a point that a prox gave further than the slope pulls it."""
    given, stiff = np.array(nodes.each("prox", point, r)), _STIFFER * r
    moved = np.linalg.norm(nodes.each_at("prox", given, stiff) - given, axis=1)
    pulled = np.linalg.norm(nodes.each_at("gradient", given), axis=1) / stiff
    reach = np.linalg.norm(given - x, axis=1) + scale  # beyond it, an iterative prox has diverged
    return bool(((moved > 2 * pulled + 1e-3 * reach) & (moved < 2 * reach)).any())


def _check_domain(nodes: NodeQueries, asked: Vector, r: float, blur: float) -> None:
    """Check that each prox ends in the cost's domain, or misses it by rounding alone."""
    inside = np.full(len(asked), False)
    for nudge in np.random.default_rng(0).normal(0, blur, (20, asked.shape[1])):
        near = nodes.each_at("prox", asked + nudge, r)
        for points in (near, near + nudge, near - nudge):
            inside |= np.isfinite(nodes.each_at("value", points))
    if not inside.all():
        raise Inconclusive("the cost's value is not finite where its prox ends")
