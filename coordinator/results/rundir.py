"""Writes a run directory as the run goes. docs/results.md describes the format."""

import json
import os
import time
from pathlib import Path
from typing import Any

from peeropt.node.errors import ScenarioError

FORMAT = 1
HEADER, TRACE, EVENTS, SUMMARY = "run.json", "trace.bin", "events.jsonl", "summary.json"
LINKS, MEASURES = "links.json", "measures.json"
SCENARIO = "scenario.toml"


class WriteError(RuntimeError):
    """The run directory cannot take any more."""


def claim(out: str | os.PathLike[str] | None, name: str) -> Path:
    """Create and return an empty directory: `out`, or a new one under runs/."""
    path = Path(out) if out else Path("runs", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}")
    try:
        if not out:
            return _first_free(path)
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise ScenarioError(f"{path} exists already and is never overwritten: change --out")
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ScenarioError(f"cannot create {path}: {error.strerror}; change --out") from None
    return path


def _first_free(path: Path) -> Path:
    candidate, attempt = path, 1
    while True:
        try:
            candidate.mkdir(parents=True)
            return candidate
        except FileExistsError:
            if not path.parent.is_dir():
                raise
        attempt += 1
        candidate = path.with_name(f"{path.name}-{attempt}")


class Writer:
    """Writes a run's files without buffering, so that they survive the coordinator's death."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.path = path
        try:
            # Of two runs that race for one --out, one fails here.
            (path / TRACE).touch(exist_ok=False)
        except OSError as error:
            raise ScenarioError(f"cannot write in {path}: {error.strerror}; change --out") from None
        self.header = {"format": FORMAT, **header}
        self._append(HEADER, _json(self.header))
        self._append(EVENTS, b"")

    def revise(self, **changes: Any) -> None:
        self.header |= changes
        self._replace(HEADER, _json(self.header))

    def scenario(self, text: str) -> None:
        self._replace(SCENARIO, text.encode(errors="backslashreplace"))

    def rows(self, data: bytes) -> None:
        self._append(TRACE, data)

    def event(self, event: dict[str, Any]) -> None:
        self._append(EVENTS, _json(event))

    def summary(
        self, summary: dict[str, Any], links: list[dict[str, Any]], measures: dict[str, Any]
    ) -> None:
        self._append(LINKS, _json({"links": links}))
        self._replace(SUMMARY, _json(summary))
        self._replace(MEASURES, _json(measures))  # last, so that a full disk still has the summary

    def _replace(self, name: str, content: bytes) -> None:
        draft = self.path / f"{name}.draft"
        try:
            self._append(draft.name, content)
            draft.replace(self.path / name)
        finally:
            draft.unlink(missing_ok=True)

    def _append(self, name: str, data: bytes) -> None:
        try:
            _append_whole(self.path / name, data)
        except OSError as error:
            raise WriteError(
                f"cannot write {self.path / name}: {error.strerror}; free some space, choose "
                "another --out, or raise trace_every"
            ) from None


def _append_whole(path: Path, data: bytes) -> None:
    """Append all of the data or none, as half a record would misalign every later one."""
    with path.open("ab", buffering=0) as file:
        size, rest = file.tell(), memoryview(data)
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError:
            file.truncate(size)
            raise


def _json(value: Any) -> bytes:
    return json.dumps(value, allow_nan=False).encode() + b"\n"
