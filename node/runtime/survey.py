"""An agent's time before it has its real brief."""

from typing import Any

from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.inquiry.oracle import CostOracle
from peeropt.node.runtime.tether import Tether


def final_brief(tether: Tether, brief: Brief, orders: list[list[Any]]) -> Brief | None:
    """Answers the survey, if there is one. None if the run ends first. Later orders are left."""
    oracle = CostOracle.of(brief.cost) if brief.provisional else None
    while brief.provisional:
        orders += [] if orders else tether.read(1.0)
        match orders.pop(0) if orders else None:
            case ["ask", serial, question] if oracle:
                tether.post("answer", serial, oracle.answer_packed(question))
                tether.flush(1.0, lambda: None)
            case ["rebrief", packed]:
                known, brief = vars(brief.cost.unbounded), packing.unpack(packed)
                if oracle and "rows" in known:  # they are read once
                    vars(brief.cost.unbounded)["rows"] = known["rows"]
                oracle = CostOracle.of(brief.cost)
            case ["stop"]:
                return None
    return brief
