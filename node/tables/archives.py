"""Opens a file through whatever gzip, bzip2, xz or zip has put around it."""

import bz2
import contextlib
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal, NamedTuple

from peeropt.node.errors import DataError

Kind = Literal["text", "npy", "npz", "parquet", "workbook"]

_COMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_REFUSED = {
    rb"\x80[\x02-\x05]": "is a pickle, which could run any code and is never opened",
    rb"\xd0\xcf\x11\xe0": "is an old or a password-protected workbook",
    rb"(?s:.){257}ustar[\0 ]": "is a tar archive",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "is compressed, but not by gzip, bzip2, xz or zip",
    rb"\x89HDF|MATLAB \d\.\d MAT|ARROW1\0|SQLite format": "is in a format that is not read",
}
_DAMAGE = (EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)
_MOST_LAYERS = 3
_IN_MEMORY = 16 << 20


class Content(NamedTuple):
    file: IO[bytes]
    """The unpacked content, as a file that can seek."""
    suffix: str
    """The suffix of the innermost file name, in lower case."""
    kind: Kind


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Content]:
    with contextlib.ExitStack() as stack:
        try:
            content = _unwrap(path, stack)
        except (OSError, *_DAMAGE) as error:
            cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
            raise DataError(f"cannot read {path}: {cause}") from None
        content.file.seek(0)
        yield content


def _unwrap(path: Path, stack: contextlib.ExitStack) -> Content:
    def copy(source: IO[bytes]) -> IO[bytes]:
        """Copy to a temporary file, as a table is read several times and is unpacked only once."""
        spool = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
        shutil.copyfileobj(source, spool)
        spool.seek(0)
        return spool

    file: IO[bytes] = stack.enter_context(path.open("rb"))
    file, name = file if file.seekable() else copy(file), path.name.lower()
    for _ in range(_MOST_LAYERS + 1):
        start, suffix = file.read(300), PurePosixPath(name).suffix
        file.seek(0)
        if unpack := next((it for mark, it in _COMPRESSORS.items() if re.match(mark, start)), None):
            file, name = copy(unpack(file)), re.sub(r"\.(gz|gzip|bz2|xz)$", "", name)
        elif not start.startswith(b"PK\x03\x04"):
            return Content(file, suffix, _kind(start, path))
        elif kind := _zipped_kind(archive := zipfile.ZipFile(file), suffix):
            return Content(file, suffix, kind)
        else:
            member = _only_member(archive, path)
            file, name = copy(archive.open(member)), member.lower()
    raise DataError(f"{path} is compressed over and over: unpack it")


def _kind(start: bytes, path: Path) -> Kind:
    for mark, complaint in _REFUSED.items():
        if re.match(mark, start):
            raise DataError(f"{path} {complaint}: save what it holds as CSV or other plain text")
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    return "parquet" if start.startswith(b"PAR1\x15") else "text"


def _zipped_kind(archive: zipfile.ZipFile, suffix: str) -> Kind | None:
    """The format that is itself this zip archive, or None for an ordinary archive."""
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "workbook"
    arrays = all(name.endswith(".npy") for name in names)
    return "npz" if arrays and (len(names) > 1 or suffix == ".npz") else None


def _only_member(archive: zipfile.ZipFile, path: Path) -> str:
    aside = r"/$|^__MACOSX/|(^|/)(\.|readme|licen[cs]e)[^/]*$"
    names = [name for name in archive.namelist() if not re.search(aside, name, re.IGNORECASE)]
    if len(names) != 1:
        raise DataError(
            f"{path} holds {len(names)} files ({', '.join(names):.200}): unpack the one to use"
        )
    return names[0]
