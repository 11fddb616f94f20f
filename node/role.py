"""The roles that a process can have in a run."""

from peeropt.node.spec import Spec


class Role(Spec):
    name: str
    node: bool
    """Whether it is a node of the graph, with data, a trace and a place in the summary. Any other
    process serves the nodes, and the bytes on its links are counted under its role's name."""
    vital: bool
    """Whether the run fails without it."""


AGENT = Role(name="agent", node=True, vital=False)
SENSOR = Role(name="sensor", node=False, vital=True)
