import os
from pathlib import Path

from support import cli, scenario, write


def test_names_are_printed_in_any_locale():
    Path("links.csv").write_text("東京,Genève\n", "utf-8")
    path = write(scenario("gossip", {"file": "links.csv"}, {"generate": {}}, rounds=1))
    plain = {"env": os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}}
    cli("run", path, "--out", "out", **plain)
    assert "Gen\\xe8ve" in cli("export", "out", **plain).stdout
