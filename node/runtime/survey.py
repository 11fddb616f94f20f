"""An agent's time before it has its real brief."""

from typing import Any

from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.inquiry.oracle import CostOracle
from peeropt.node.runtime.message_stream import MessageStream


def final_brief(supervisor: MessageStream, brief: Brief, orders: list[list[Any]]) -> Brief | None:
    """Answers the survey, if there is one. None if the run ends first. Later orders are left."""
    oracle = CostOracle.of(brief.cost) if brief.provisional else None
    while brief.provisional:
        orders += [] if orders else supervisor.read(1.0)
        match orders.pop(0) if orders else None:
            case ["ask", serial, question] if oracle:
                supervisor.post("answer", serial, oracle.answer_packed(question))
                supervisor.flush(1.0, lambda: None)
            case ["rebrief", packed]:
                known, brief = vars(brief.cost.unbounded), packing.unpack(packed)
                if oracle and "rows" in known:  # they are read once
                    vars(brief.cost.unbounded)["rows"] = known["rows"]
                oracle = CostOracle.of(brief.cost)
            case ["stop"]:
                return None
    return brief
