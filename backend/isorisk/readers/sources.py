"""Files, folders and zips as one flat list of files that are read only when asked for."""

import io
import lzma
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, TypeAlias

from isorisk.notices import InputError, Notice
from isorisk.readers.faults import damaged, over_limit, unopened
from isorisk.readers.limits import DEFAULT_LIMITS, MB, Limits, size_text

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)
_SYSTEM_FILES = {".ds_store", "thumbs.db", "desktop.ini"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
# Small files of repeated values compress very well without being a zip bomb.
_RATIO_APPLIES_FROM = 100 * MB


@dataclass(frozen=True)
class Source:
    """One file. `read` raises InputError when its bytes cannot be had."""

    name: str
    read: Callable[[], bytes]


@dataclass(frozen=True)
class NamedFile:
    """A file that is read from `path` and called `name`, such as an upload spooled to disk."""

    name: str
    path: Path


PathOrSource: TypeAlias = str | os.PathLike[str] | Source | NamedFile
Paths: TypeAlias = PathOrSource | Iterable[PathOrSource]
_Opener: TypeAlias = Callable[[], IO[bytes]]


class Sources(list[Source], AbstractContextManager["Sources"]):
    """The files of one upload. Use it in a `with` block, which closes the zips that reading opens."""

    def __init__(self) -> None:
        super().__init__()
        self._open: list[tuple[_Opener, zipfile.ZipFile, ExitStack]] = []

    def __exit__(self, *error: object) -> None:
        self.close_from(0)

    def close_from(self, depth: int) -> None:
        while len(self._open) > depth:
            self._open.pop()[2].close()

    def archive(self, opener: _Opener, depth: int) -> zipfile.ZipFile:
        """One zip stays open per level of nesting, since thousands would run out of file handles."""
        if depth >= len(self._open) or self._open[depth][0] is not opener:
            self.close_from(depth)
            with ExitStack() as stack:
                archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(opener())))
                self._open.append((opener, archive, stack.pop_all()))
        return self._open[depth][1]


def sources_from_paths(paths: Paths, limits: Limits = DEFAULT_LIMITS) -> Sources:
    """Every file in these files, folders and zips. Raises InputError past a limit, before parsing any."""
    walk = _Walk(limits)
    given = [paths] if isinstance(paths, str | os.PathLike | Source | NamedFile) else paths
    with walk.sources:
        for item in given:
            if isinstance(item, Source):
                walk.add_file(item.name, partial(_in_memory, item))
            elif isinstance(item, NamedFile):
                if not _is_system_file(item.name):
                    walk.add_file(item.name, partial(_on_disk, item.path))
            else:
                for name, path in _files_under(Path(item)):
                    walk.add_file(name, partial(_on_disk, path))
    return walk.sources


def _in_memory(source: Source) -> IO[bytes]:
    return io.BytesIO(source.read())


def _on_disk(path: Path) -> IO[bytes]:
    return path.open("rb")


def _files_under(path: Path) -> Iterator[tuple[str, Path]]:
    if not path.exists():
        raise unopened(f"{path}: there is no such file or folder. Check the path.")
    if not path.is_dir():
        yield path.name, path
        return
    top = path.resolve()
    for folder, folders, names in os.walk(top):
        folders.sort()
        for file in (Path(folder, name) for name in sorted(names)):
            name = file.relative_to(top.parent).as_posix()
            if file.is_file() and not _is_system_file(name):
                yield name, file


def _is_system_file(name: str) -> bool:
    *folders, last = name.lower().split("/")
    return "__macosx" in folders or last in _SYSTEM_FILES or last.startswith(("._", "~$", ".~lock."))


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _ZIP_FAULTS as error:
        if isinstance(error, OSError) and error.strerror:
            raise unopened(f"The file cannot be opened ({error.strerror}).") from error
        raise damaged(
            "The zip is damaged, has a password or uses an unusual compression. Zip the files again."
        ) from error


def _refuse(notice: Notice) -> bytes:
    raise InputError(notice)


class _Walk:
    """Lists the files while adding up what the limits count."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.sources = Sources()
        self.uploaded = self.unpacked = self.entries = 0

    def add_file(self, name: str, opener: _Opener) -> None:
        try:
            with _as_input_error(), opener() as stream:
                is_zip = stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
                size = stream.seek(0, os.SEEK_END)
        except InputError as error:
            self.sources.append(Source(name, partial(_refuse, error.notice)))
            return
        self.uploaded += size
        self._count(name, size)
        if not (is_zip and self._add_zip(name, opener, 0)):
            self._add_source(name, opener, size)

    def _add_zip(self, name: str, opener: _Opener, depth: int) -> bool:
        """List a zip's members. False for a workbook, which is a zip too."""
        try:
            with _as_input_error():
                members = self.sources.archive(opener, depth).infolist()
        except InputError as error:
            self.sources.append(Source(name, partial(_refuse, error.notice)))
            return True
        if any(member.filename in _WORKBOOK_PARTS for member in members):
            return False
        if depth >= self.limits.max_zip_depth:
            raise over_limit(
                f"{name}: zips are nested more than {self.limits.max_zip_depth} deep, which is the limit. "
                "Unpack the inner zips first."
            )
        named = {member: member.filename.replace("\\", "/") for member in members}
        files = [m for m, inner in named.items() if not (inner.endswith("/") or _is_system_file(inner))]
        if not files:
            self.sources.append(Source(name, partial(_refuse, Notice("no_files", "The zip holds no files."))))
        for member in files:
            self._count(name, member.file_size)
        for member in sorted(files, key=named.__getitem__):
            inner = f"{name}/{named[member]}"
            stream = partial(_member, self.sources, opener, depth, member)
            if not (
                inner.lower().endswith(".zip") and self._add_zip(inner, partial(_spool, stream), depth + 1)
            ):
                self._add_source(inner, stream, member.file_size)
        return True

    def _add_source(self, name: str, opener: _Opener, size: int) -> None:
        if size > self.limits.max_file_bytes:
            limit = size_text(self.limits.max_file_bytes)
            message = f"The file is {size_text(size)}; the limit for one file is {limit}. Split it."
            self.sources.append(Source(name, partial(_refuse, Notice("over_limit", message))))
        else:
            self.sources.append(Source(name, partial(_read, opener, size)))

    def _count(self, name: str, size: int) -> None:
        self.entries += 1
        self.unpacked += size
        limits = self.limits
        if self.entries > limits.max_files:
            fault = f"holds more than {limits.max_files:,} files"
        elif self.uploaded > limits.max_upload_bytes:
            fault = f"is larger than {size_text(limits.max_upload_bytes)}"
        elif self.unpacked > limits.max_unpacked_bytes:
            fault = f"unpacks to more than {size_text(limits.max_unpacked_bytes)}"
        elif self.unpacked > max(_RATIO_APPLIES_FROM, limits.max_zip_ratio * self.uploaded):
            fault = f"unpacks to more than {limits.max_zip_ratio} times its size"
        else:
            return
        raise over_limit(
            f"{name}: the upload {fault}, which is the limit. "
            "Leave out images and other files that hold no DVHs, or upload it in parts."
        )


def _member(sources: Sources, opener: _Opener, depth: int, member: zipfile.ZipInfo) -> IO[bytes]:
    # zipfile inflates bzip2 and LZMA without a bound, so a false size could exhaust the memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise damaged("The zip uses an unusual compression. Zip the files again with the standard one.")
    return sources.archive(opener, depth).open(member)


def _spool(opener: _Opener) -> IO[bytes]:
    """A zip inside a zip needs random access, which a compressed stream gives only slowly."""
    with ExitStack() as stack, opener() as stream:
        copy = stack.enter_context(tempfile.SpooledTemporaryFile(max_size=64 * MB))
        shutil.copyfileobj(stream, copy)
        stack.pop_all()
        return copy


def _read(opener: _Opener, size: int) -> bytes:
    with _as_input_error(), opener() as stream:
        return stream.read(size)
