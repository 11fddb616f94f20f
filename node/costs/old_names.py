"""Members of `now.cost` that release 0.8 had. Users' code may call them, and ours does not."""

from operator import attrgetter
from typing import Any


class OldCostNames:
    """Each passes on to today's member, or gives what it gave for a cost without that member."""

    steepness = property(attrgetter("gradient_bound"))
    stiffness = property(attrgetter("max_curvature"))
    row_stiffness = property(attrgetter("row_curvatures"))

    @property
    def unbounded(self) -> Any:
        return self.inner.unbounded if hasattr(self, "inner") else self

    def output(self, x: Any) -> Any:
        return self.inner.output(x) if hasattr(self, "inner") else None

    def conclude(self, x: Any) -> Any:
        return self.decide(x) if hasattr(self, "decide") else None

    def breach(self, x: Any, unit: float | None = None) -> Any:
        return self.violation(x, unit) if hasattr(self, "violation") else 0.0


class OldWrapperNames:
    """The inner cost and its data, which could be read through bounds and minibatches too."""

    cost = property(attrgetter("inner"))
    rows, loss, design, target = (
        property(attrgetter(f"inner.{name}")) for name in ("rows", "loss", "design", "target")
    )
