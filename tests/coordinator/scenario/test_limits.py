import pytest
from support import scenario

from peeropt.coordinator import ScenarioError, run


@pytest.mark.parametrize(
    "tables",
    [
        scenario(topology={"kind": "ring", "n": 10**9}),
        scenario(topology={"kind": "complete", "n": 50_000}),
        scenario(topology={"edges": [[0, 10**12]]}),
        scenario(problem={"generate": {"dimension": 10**10}}),
        scenario(topology={"kind": "ring", "n": 1000}, problem={"generate": {"dimension": 10**6}}),
    ],
)
def test_sizes_above_the_limits_are_refused(tables):
    with pytest.raises(ScenarioError, match="above the limit"):
        run(tables)
