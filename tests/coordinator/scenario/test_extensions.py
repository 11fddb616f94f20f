from pathlib import Path

import pytest
from support import scenario
from support.shared import METHOD

from peeropt.coordinator import ScenarioError, run


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("none.py:A", "", "cannot read none.py: No such file"),
        ("absent:A", "", "no module absent"),
        ("mine.py", "", "FILE.py:Name"),
        ("mine.py:A", "def (", "SyntaxError"),
        ("mine.py:A", "import absent", 'mine.py", line 1'),
        ("mine.py:Momentun", METHOD, "did you mean Momentum"),
        ("mine.py:State", METHOD, "must be a subclass of peeropt.node.Algorithm"),
        ("mine.py:Momentum", METHOD.replace("def update", "def step"), "must define update"),
    ],
    ids=lambda value: value[:16],
)
def test_bad_code_is_refused_before_the_launch(name, source, message):
    Path("mine.py").write_text(source)
    with pytest.raises(ScenarioError, match=message):
        run(scenario(name))
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("def send(self, state, now): return state", "declares that it sends (x)"),
        ("def update(self, state, inbox, now): return State(1.5, 0)", "is an array of 1"),
        ("def update(self, state, inbox, now): pass", "update must return a state"),
    ],
)
def test_a_method_that_breaks_the_interface_is_told_how(method, message):
    Path("mine.py").write_text(f"{METHOD}    {method}\n")
    assert message in run(scenario("mine.py:Momentum"), launcher="sim").summary["problem"]
