"""The keys of [problem] for a learning experiment: `split`, `batch` and `test`."""

from typing import Any, Literal

from peeropt.coordinator.scenario.columns import DataSettings
from peeropt.coordinator.scenario.splits import Skew, Split
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Logistic
from peeropt.node.costs.objective import Objective
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Count, Spec


class Learning(Spec):
    split: Split | None = None
    batch: Count | Literal["full"] | None = None
    test: Any = None
    """A table, as `data` is."""

    @property
    def rows_in_a_batch(self) -> int | None:
        return None if self.batch == "full" else self.batch


def check_learning(learning: Learning, name: str, loss: Family, settings: DataSettings) -> None:
    if learning.split and (settings.files or settings.node_column is not None):
        other = "files" if settings.files else "node_column"
        raise ScenarioError(f"problem.{other} already says who holds which rows: remove split")
    if isinstance(learning.split, Skew) and not isinstance(loss, Logistic):
        raise ScenarioError(
            "a Dirichlet split skews the labels of logistic or softmax, and the cost "
            f'{name!r} has none: use split = "sorted"'
        )
    if not loss.additive and (learning.rows_in_a_batch or learning.test is not None):
        key = "batch" if learning.rows_in_a_batch else "test"
        remedy = "remove it"
        if isinstance(loss, Objective):
            remedy = f"if its value is one, write additive = True in {type(loss).__name__}"
        raise ScenarioError(f"problem.{key} needs a cost that is a sum over its rows: {remedy}")
