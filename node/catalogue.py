"""The names by which scenarios ask for algorithms and costs."""

from typing import Any

from peeropt.node.algorithms import (
    admm,
    auto_admm,
    auto_edge_admm,
    choco_gossip,
    dual_ascent,
    edge_admm,
    edge_dgd,
    extra,
    gossip,
    gradient_tracking,
    max_consensus,
    nids,
    push_diging,
    push_sum,
    robust_push_sum,
    sign,
    trimmed_mean,
    tv_admm,
)
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.constraints import dispatch
from peeropt.node.costs import losses, projections
from peeropt.node.costs.interface import Family

ALGORITHMS: dict[str, type[Algorithm[Any]]] = {
    "gossip": gossip.Gossip,
    "dgd": gossip.GradientDescent,
    "edge-dgd": edge_dgd.EdgeDescent,
    "sign": sign.Sign,
    "tv-subgradient": sign.TvSubgradient,
    "tv-admm": tv_admm.TvAdmm,
    "dual-ascent": dual_ascent.DualAscent,
    "admm": admm.Admm,
    "auto-admm": auto_admm.AutoAdmm,
    "edge-admm": edge_admm.EdgeAdmm,
    "auto-edge-admm": auto_edge_admm.AutoEdgeAdmm,
    "push-sum": push_sum.PushSum,
    "subgradient-push": push_sum.SubgradientPush,
    "robust-push-sum": robust_push_sum.RobustPushSum,
    "gradient-tracking": gradient_tracking.GradientTracking,
    "extra": extra.Extra,
    "nids": nids.Nids,
    "push-diging": push_diging.PushDiging,
    "max-consensus": max_consensus.MaxConsensus,
    "trimmed-mean": trimmed_mean.TrimmedMean,
    "choco-gossip": choco_gossip.ChocoGossip,
}

COSTS: dict[str, type[Family]] = {
    "square": losses.Square,
    "absolute": losses.Absolute,
    "quantile": losses.Quantile,
    "huber": losses.Huber,
    "fair": losses.Fair,
    "power": losses.Power,
    "logistic": losses.Logistic,
    "softmax": losses.Softmax,
    "simplex": projections.Simplex,
    "l1-ball": projections.L1Ball,
    "dispatch": dispatch.Dispatch,
}


def is_built_in(choice: Algorithm[Any] | Family) -> bool:
    return type(choice) in (*ALGORITHMS.values(), *COSTS.values())
