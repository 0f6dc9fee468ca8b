"""Packed files, opened in memory and never past the limit on a file's size."""

import bz2
import gzip
import io
import lzma
import zlib
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from emca.errors import InputError
from emca.importing import sheet

ZIP = b"PK\x03\x04", b"PK\x05\x06"
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, BadZipFile
_TABLES = ".csv", ".tsv", ".xlsx", ".json", ".geojson", ".shp", ".gpkg", ".kml", ".kmz", ".gz"


def _require_small(size: int, limit: int, source: str) -> None:
    if size > limit:
        raise InputError(f"it unpacks to more than {limit / 1e6:g} MB", source)


def decompressed(content: bytes, source: str) -> bytes | None:
    """Return the content unpacked, or None if it is not compressed."""
    for mark, opener in _STREAMS.items():
        if content.startswith(mark):
            try:
                unpacked: bytes = opener(io.BytesIO(content)).read(sheet.FILE_BYTES + 1)
            except _DAMAGE as error:
                raise InputError(f"it cannot be unpacked: {error}", source) from None
            _require_small(len(unpacked), sheet.FILE_BYTES, source)
            return unpacked
    return None


class Zip:
    """A zip file, with one limit for all that is taken out of it together."""

    def __init__(self, content: bytes, source: str) -> None:
        self.limit = sheet.FILE_BYTES
        self._source = source
        self._taken = 0
        try:
            self._archive = ZipFile(io.BytesIO(content))
        except _DAMAGE as error:
            cause = f"not a readable .xlsx workbook, .zip or .kmz: {error}"
            raise InputError(cause, source) from None
        self.members = [name for name in self._archive.namelist() if not name.endswith("/")]
        self.names = [name for name in self.members if not PurePosixPath(name).name.startswith(".")]

    def tables(self) -> list[str]:
        return [name for name in self.names if name.lower().endswith(_TABLES)] or self.names

    def read(self, name: str) -> bytes:
        item = self._archive.getinfo(name)
        self._taken += item.file_size
        _require_small(self._taken, self.limit, self._source)
        # Only these two are unpacked piece by piece, so that a false size can do no harm.
        if item.flag_bits & 1 or item.compress_type > ZIP_DEFLATED:
            cause = f"{name!r} has a password, or is packed in an unusual way; unpack it first"
            raise InputError(cause, self._source)
        try:
            with self._archive.open(item) as member:
                return member.read(item.file_size + 1)
        except _DAMAGE as error:
            raise InputError(f"{name!r} cannot be unpacked: {error}", self._source) from None

    def beside(self, name: str, suffix: str) -> bytes | None:
        """Return the member with the same name and this suffix, in either case."""
        wanted = name.rpartition(".")[0].lower() + suffix
        return next((self.read(other) for other in self.names if other.lower() == wanted), None)
