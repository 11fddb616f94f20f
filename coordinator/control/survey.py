"""The survey, which asks nodes with private data for the facts that the defaults need."""

import logging

from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.problems.node_queries import AskNodes, Inconclusive, NodeQueries
from peeropt.coordinator.results.rundir import WriteError
from peeropt.coordinator.scenario.surveyed import after_describing, after_survey
from peeropt.deploy.errors import LaunchError
from peeropt.node.brief import Brief
from peeropt.node.errors import DataError, ScenarioError, explain

log = logging.getLogger("peeropt")


def conduct(collector: Collector, ask_nodes: AskNodes) -> list[Brief]:
    """Ask the nodes about their columns or else their data, and return the next briefs.

    The list is empty if the run has failed instead.
    """
    step = after_survey if collector.scenario.problem.columns_known else after_describing
    while living := [node for node, record in enumerate(collector.agents.nodes) if record.alive]:
        try:
            scenario = step(collector.scenario, NodeQueries(living, ask_nodes))
        except Inconclusive as error:
            if collector.status or all(collector.agents[node].alive for node in living):
                collector.end("failed", f"the survey failed: {error}")
                break
        except (LaunchError, WriteError):
            raise
        except (ScenarioError, DataError) as error:
            collector.end("failed", f"the survey failed: {error}")
            break
        except Exception as error:  # a user's cost may not take made-up rows
            collector.end("failed", f"deriving the defaults from the survey {explain(error)}")
            break
        else:
            collector.set_surveyed_scenario(scenario)
            for note in scenario.notes:
                log.info(note)
            return make_briefs(scenario)
    collector.end("failed", "no node lived to answer the survey")
    return []
