"""From a path to bytes: unpack ``.gz`` and ``.zip`` within the limits, and note what was read."""

import gzip
import hashlib
import io
import zipfile
import zlib
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

from sbtgeo import limits
from sbtgeo.errors import InputError

_BLOCK = 1 << 27  # a .gz that unpacks to more is measured before it is held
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
    except MemoryError:
        raise InputError(f"{path.name} does not fit in memory. Split it by year.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return members


def _gunzip(data: bytes, name: str) -> bytes:
    with gzip.open(io.BytesIO(data)) as stream:
        start = stream.read(_BLOCK)
        if len(start) < _BLOCK and len(start) <= limits.UNPACKED_BYTES:
            return start
        while stream.tell() <= limits.UNPACKED_BYTES and stream.read(_BLOCK):
            pass
        if (size := stream.tell()) > limits.UNPACKED_BYTES:
            raise _too_large(name, "unpacks to", limits.UNPACKED_BYTES)
        stream.seek(0)
        return stream.read(size)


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
