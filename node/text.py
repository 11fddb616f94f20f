"""Text files as people save them: with byte-order marks, in UTF-16, or in a legacy code page."""

import codecs
from pathlib import Path

from peeropt.node.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}") from None


def decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """With "\\n" for every line end. A guess at the code page is added to `notes`."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DataError(f"{name} is a workbook or an archive, not text: save it as plain text")
    certain = next((kind for mark, kind in _MARKS if data.startswith(mark)), encoding)
    if not certain and b"\0" in (head := data[:200]):  # UTF-16 without its mark
        certain = "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(certain or "utf-8")
    except LookupError:
        raise DataError(f"{certain!r} is not an encoding: try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        if certain:
            raise DataError(
                f"{name} is not {certain} at byte {error.start}: save it as UTF-8"
            ) from None
        # Numbers are the same in every code page, so a wrong guess can only garble a name.
        notes.append(f"{name} is not UTF-8: read it as Windows-1252")
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
