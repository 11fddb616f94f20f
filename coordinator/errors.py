"""Tracebacks of earlier releases name `ScenarioError` by this module, so programs may too."""

from peeropt.node.errors import ScenarioError

__all__ = ["ScenarioError"]
