"""From paths, folders, patterns, archives and standard input to streams of bytes."""

import bz2
import glob
import gzip
import lzma
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from riskstream.errors import InputError

_Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_SUFFIXES = {
    *(".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".parquet", ".pq"),
    *(".xlsx", ".xls", ".ods", ".gz", ".bz2", ".xz", ".zip"),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "content.xml"}


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once, since a doubt may be settled far down a file."""

    name: str
    opener: _Opener

    @property
    def stem(self) -> str:
        path = PurePath(self.name)
        while path.suffix.lower() in _SUFFIXES:
            path = path.with_suffix("")
        return path.name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(
                f"{self.name} cannot be read ({cause}); check that it is whole and open to you"
            ) from None

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)


@contextmanager
def open_sources(paths: Sequence[str | Path]) -> Iterator[list[Source]]:
    if not paths:
        raise InputError("no file was given; name a file, a folder, a pattern, or - for stdin")
    with ExitStack() as stack:
        sources: dict[object, Source] = {}
        for given in dict.fromkeys(map(str, paths)):
            if given == "-":
                sources[given] = _saved("stdin", sys.stdin.buffer, stack)
                continue
            for path in _files(given):
                source = Source(str(path), partial(_open_path, path))
                if not path.is_file():
                    with source.open() as pipe:
                        source = _saved(source.name, pipe, stack)
                # A file named twice would have its trades counted twice.
                sources.setdefault(path.resolve(), source)
        yield [inner for source in sources.values() for inner in _unpacked(source)]


def _open_path(path: Path) -> IO[bytes]:
    return path.open("rb")


def _saved(name: str, pipe: IO[bytes], stack: ExitStack) -> Source:
    path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "input"
    with path.open("wb") as copy:
        shutil.copyfileobj(pipe, copy)
    return Source(name, partial(_open_path, path))


def _files(given: str) -> list[Path]:
    try:
        path = Path(given).expanduser()
        exists = bool(given) and path.exists()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{given} cannot be reached ({error}); check the path") from None
    if not exists:
        # Path.glob takes no absolute pattern.
        matches = sorted(glob.glob(str(path), recursive=True)) if given else []  # noqa: PTH207
        if not matches:
            raise InputError(f"{given}: no such file; check the path")
        return [file for match in matches for file in _files(match)]
    if not path.is_dir():
        return [path]
    files = [f for f in sorted(path.rglob("*")) if f.is_file() and _is_data(f.relative_to(path))]
    if not files:
        raise InputError(f"{given} holds no CSV, JSON, Parquet or xlsx file; check the folder")
    return files


def _is_data(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "__MACOSX", "~$")) for part in path.parts)
    about = path.stem.lower() in ("readme", "license")
    return path.suffix.lower() in _SUFFIXES and not hidden and not about


def _unpacked(source: Source, depth: int = 3) -> list[Source]:
    """Content decides, not the suffix: browsers and people rename files."""
    magic = source.head(8)
    for mark, decompress in _COMPRESSIONS.items():
        if depth and magic.startswith(mark):
            inner = Source(source.name, partial(_decompressed, source, decompress))
            return _unpacked(inner, depth - 1)
    if not depth or not magic.startswith(b"PK\x03\x04"):
        return [source]
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        names = sorted(archive.namelist())
    if _WORKBOOK_PARTS.intersection(names):
        return [source]
    members = [
        Source(f"{source.name}/{name}", partial(_member, source, name))
        for name in names
        if _is_data(PurePath(name))
    ]
    if not members:
        raise InputError(f"{source.name} holds no CSV, JSON, Parquet or xlsx file; check it")
    return [inner for member in members for inner in _unpacked(member, depth - 1)]


@contextmanager
def _decompressed(source: Source, decompress: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with source.opener() as stream, decompress(stream) as plain:
        yield plain


@contextmanager
def _member(source: Source, name: str) -> Iterator[IO[bytes]]:
    with source.opener() as stream, zipfile.ZipFile(stream) as archive:
        try:
            member = archive.open(name)
        except RuntimeError as error:
            raise InputError(f"{source.name}: {error}; unpack it first") from None
        with member:
            yield member
