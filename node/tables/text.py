"""Decodes text as people save it: with byte-order marks, in UTF-16, or in a legacy code page."""

import codecs
import io
import re
from typing import IO

from peeropt.node.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 20


def stream(file: IO[bytes], name: str, encoding: str | None, notes: list[str]) -> IO[str]:
    """Decode a file as `decode` does, but never hold a large one in plain UTF-8 in memory."""
    if encoding or not _is_large_and_plain(file):
        file.seek(0)
        file = io.BytesIO(decode(file.read(), name, encoding, notes).encode(errors="replace"))
    file.seek(0)
    return io.TextIOWrapper(file, "utf-8-sig")


def _is_large_and_plain(file: IO[bytes]) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := file.read(_CHUNK):
            if b"\0" in chunk or b"\x1a" in chunk or (b"\r" in chunk and b"\r\r" in chunk):
                return False
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return file.tell() > _CHUNK


def decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """Decode text, with "\\n" for every line end. A guess at the code page is added to `notes`."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DataError(f"{name} is a workbook or an archive, not text: save it as plain text")
    certain = next((kind for mark, kind in _MARKS if data.startswith(mark)), encoding)
    if not certain and 4 * (head := data[:200]).count(0) > len(head):  # UTF-16 without its mark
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
        if declared := re.match(rb"\s*<\?xml[^>]*encoding=.((?!utf)[\w-]+)", data, re.IGNORECASE):
            return decode(data, name, declared[1].decode(), notes)
        text = _guess(data, name, notes)
    return re.sub(r"\r*\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")


def _guess(data: bytes, name: str, notes: list[str]) -> str:
    """Guess the code page. Numbers are the same in all, so a wrong guess only garbles names."""
    text = data.decode(errors="replace")
    if 2 * text.count("\ufffd") <= sum(not character.isascii() for character in text):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        notes.append(f"{name}, line {line}: a byte is not UTF-8; if names look wrong, set encoding")
        return text
    notes.append(f"{name} is not UTF-8: read it as Windows-1252; if names look wrong, set encoding")
    return data.decode("cp1252", errors="replace")
