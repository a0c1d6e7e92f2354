"""From a path to bytes: unpack ``.gz`` and ``.zip`` within the limits, and settle the encoding."""

import codecs
import gzip
import hashlib
import io
import re
import zipfile
import zlib
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

from sbtgeo import limits
from sbtgeo.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Western accents also decode as Shift-JIS, but into lone kanji. Japanese has kana, runs of kanji,
# a kanji after a digit (3月) or its own degree sign.
_JAPANESE = re.compile(r"[\u3041-\u30ff°]|[\u4e00-\u9fff]{2}|\d[年月]")
_DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError)


class InputFile(type(Path())):  # type: ignore[misc]  # Path itself has no subclasses before 3.12
    """A path that remembers the checksum of what was read from it, whatever happens to it later."""

    sha256: str | None = None  # None for a path made from this one, such as its parent

    def __reduce__(self) -> tuple[Any, ...]:
        return InputFile, (str(self),), {"sha256": self.sha256}


def as_read(path: str | PathLike[str]) -> InputFile:
    """The absolute path with the file's checksum as of now, unless it already carries one."""
    if isinstance(path, InputFile) and path.sha256:
        return path
    file = InputFile(Path(path).absolute())
    check_file(file)
    file.sha256 = checksum(file)
    return file


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def check_file(path: Path) -> None:
    """Refuse a path that is missing, a folder, empty or over the size limit."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    if not path.is_file():
        raise InputError(f"{path} is not a file. Name a file, not a folder or a device.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path.name} is empty. Save or download it again.")
    if size > limits.FILE_BYTES:
        raise _too_large(path.name, "is", limits.FILE_BYTES)


def unpack(path: Path) -> dict[str, bytes]:
    """The contents of a file, by name within its archive; ``""`` names a file that is not in one.

    The kind of file is taken from its first bytes, not its suffix. A workbook stays zipped.
    """
    check_file(path)
    try:
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            data = _gunzip(data, path.name)
        members = _unzip(data, path.name)
        for name, member in members.items():
            if name and member.startswith(b"PK"):
                _check_unpacked_size(zipfile.ZipFile(io.BytesIO(member)), path.name)
    except _DAMAGED as error:
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). Download it again, or unpack it yourself."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return members


def to_utf8(data: bytes, name: str, encoding: str | None = None) -> tuple[bytes, str]:
    """Text as UTF-8 without a byte-order mark, and the encoding that it had.

    >>> to_utf8("35°S".encode("cp1252"), "x.csv")[1], to_utf8("3月".encode("cp932"), "x.csv")[1]
    ('cp1252', 'cp932')
    """
    marked = next((e for mark, e in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _guess_encoding(data)
    if encoding == "ascii" and data.isascii():
        return data, encoding
    try:
        return data.decode(encoding).lstrip("\ufeff").encode(), encoding
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try cp932, cp949 or big5.") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, row {row}: this is not {encoding} text. Save the file as CSV UTF-8, "
            "or name its encoding with --encoding (encoding= in Python)."
        ) from None


def _guess_encoding(data: bytes) -> str:
    start = data[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if data.isascii():
        return "ascii"
    for encoding in ("utf-8", "cp932"):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "utf-8" or _JAPANESE.search(text):
            return encoding
    return "cp1252"


def _gunzip(data: bytes, name: str) -> bytes:
    unpacked = io.BytesIO()
    with gzip.open(io.BytesIO(data)) as stream:
        while block := stream.read(1 << 24):
            unpacked.write(block)
            if unpacked.tell() > limits.UNPACKED_BYTES:
                raise _too_large(name, "unpacks to", limits.UNPACKED_BYTES)
    return unpacked.getvalue()


def _unzip(data: bytes, name: str) -> dict[str, bytes]:
    if not data.startswith(b"PK\x03\x04"):
        return {"": data}
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_unpacked_size(archive, name)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        return {"": data}
    return {
        member.filename: archive.read(member)
        for member in archive.infolist()
        if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
    }


def _check_unpacked_size(archive: zipfile.ZipFile, name: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise _too_large(name, "unpacks to", limits.UNPACKED_BYTES)


def _too_large(name: str, verb: str, limit: int) -> InputError:
    return InputError(
        f"{name} {verb} more than the limit of {limit / 1024**3:g} GB. Split it by year."
    )


def named_simulated(*paths: Path) -> bool:
    """Whether any input is one of our simulated files, which say so in their names."""
    return any("simulated" in path.name.lower() for path in paths)
