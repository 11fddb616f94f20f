import base64
import csv
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT, slow


@slow
def test_the_study_runs_in_a_real_kernel(monkeypatch):
    for variable in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # so that no user's kernel is found
        monkeypatch.setenv(variable, str(Path("jupyter").absolute()))
    notebook = nbformat.read(ROOT / "examples/study.ipynb", 4)
    NotebookClient(notebook, timeout=None, startup_timeout=600).execute()
    nbformat.write(notebook, "executed.ipynb")
    shown = [
        out["data"] for cell in notebook.cells for out in cell.get("outputs", ()) if "data" in out
    ]
    pilot, table, *figures, _ = shown
    assert "test accuracy" in pilot["text/html"] and "\N{PLUS-MINUS SIGN}" in table["text/html"]
    assert [base64.b64decode(it["image/png"])[:4] for it in figures] == [b"\x89PNG"] * 2

    (means,) = Path("runs").glob("compare-*/seeds.csv")
    ours, dgd, tracking = csv.DictReader(means.read_text().splitlines())
    sent = [float(it["payload_bytes_per_round"]) / 16 for it in (ours, dgd, tracking)]
    assert sent == pytest.approx([(650 / 2 + 8) * 399 / 400, 650 * 8, 650 * 16])
    assert float(ours["error"]) < 1.2 * float(dgd["error"]) and float(ours["test_accuracy"]) > 0.93
