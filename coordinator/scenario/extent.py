"""How large and how deep a scenario may be. It is looked at before any parser sees it.

Python's TOML parser recurses into brackets, and its memory is quadratic in the parts of a key.
"""

import re

import numpy as np

from peeropt.node.errors import ScenarioError

MAX_BYTES = 32_000_000
MAX_DEPTH = 16
MAX_KEY_PARTS = 200_000

# Each ends where its line or the text does, so that no unclosed one is searched to the end twice.
_TEXT_OR_COMMENT = re.compile(
    r"""#[^\n]*+|"{3}(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|'{3}(?:[^']++|'(?!''))*+'{0,5}"""
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?""",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]++){{{MAX_DEPTH}}}")
_LONG_WORD = re.compile(r"\b\w{1001}")
_KEY = re.compile(r"(?<![\w. \t-])[\w. \t-]++=|^[ \t]*+\[++[\w. \t-]++\]++[ \t]*+$", re.MULTILINE)


def check_toml(content: str, where: str) -> None:
    bare = _TEXT_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else "s", content)
    codes = np.frombuffer(bare.encode(errors="replace"), np.uint8)
    brackets = codes[np.isin(codes, list(b"[]{}"), kind="table")]
    steps = np.isin(brackets, list(b"[{"), kind="table").astype(np.int8) * 2 - 1
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH or _LONG_KEY.search(bare):
        raise too_deep(where)
    if _LONG_WORD.search(bare):  # Python will not even print a number of some thousand digits
        raise ScenarioError(f"{where} has a number or key above the limit of 1,000 characters")
    parts = 0
    for key in _KEY.finditer(bare):
        if (parts := parts + key[0].count(".") + 1) > MAX_KEY_PARTS:
            raise ScenarioError(
                f"the keys of {where} are above the limit of {MAX_KEY_PARTS:,} parts in all: list "
                "several nodes in one fault"
            )


def too_deep(where: str) -> ScenarioError:
    return ScenarioError(
        f"{where} is nested above the limit of {MAX_DEPTH} levels, in brackets or in the parts of "
        "a key: no scenario needs more than five"
    )


def too_long(where: str) -> ScenarioError:
    return ScenarioError(
        f"{where} is above the limit of {MAX_BYTES // 10**6} MB for a scenario: put the graph in "
        "topology.file, and the data in problem.data"
    )
