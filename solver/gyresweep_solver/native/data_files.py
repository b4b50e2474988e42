"""The files from which a plugin takes data: those that it declares, or else those that its code names.

A library such as onnxruntime keeps what it has read where Python cannot see it, and a kernel may open a file only
when it runs. In both cases the objects in memory do not show that the data have changed, so the files are hashed.
"""

import ast
import contextlib
import functools
import hashlib
import inspect
import linecache
import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

DataFiles = Sequence[str | os.PathLike[str]] | None

_FILE_NAME = re.compile(r"/[^\n\0]+|[^\n\0]+\.\w+")
_NOT_DATA = (".py", ".log")
_DATA_NAME = re.compile(r".*\.(onnx|ort|pt[h2]?|keras|tflite|safetensors|joblib|pkl|np[yz]|h5|hdf5|nc|zarr|mat|so)")
_READS = re.compile(r"read(lines?|_\w+)?|load(txt|mat|_\w+)?|open_\w+|fromfile|genfromtxt|memmap|File|Dataset|CDLL")
_WRITES = re.compile(r"write(lines|_text|_bytes)?|save(txt|z|z_compressed)?|dump|tofile|to_(csv|netcdf)|touch|unlink")
_WRITING_MODE = re.compile(r"[wa][bt]?\+?")
_CLOCK_SECONDS = 2  # a file system may give one time to all the changes within this period


@dataclass(frozen=True)
class DeclaredFiles:
    """The `data_files` of a plugin, as absolute paths. They count by their contents, and not by where they are."""

    paths: tuple[Path, ...]


def folder_of(kernel: Callable[..., Any]) -> Path:
    """Return the folder of the kernel's file, or the working folder if it has no file, as in a notebook."""
    home = getattr(inspect.unwrap(kernel), "__globals__", {}).get("__file__")
    return Path(home).absolute().parent if home else Path.cwd()


def declare(given: DataFiles, kernel: Callable[..., Any]) -> DeclaredFiles | None:
    """Find the `data_files` that a decorator is given. Raises ValueError if one does not exist."""
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        raise ValueError(f"data_files must be a list, such as [{os.fspath(given)!r}]")
    folder = folder_of(kernel)
    paths = tuple(folder / Path(name).expanduser() for name in given)
    if missing := next((path for path in paths if not path.exists()), None):
        raise ValueError(f"data_files names {missing}, which does not exist; give a path from {folder}")
    return DeclaredFiles(paths)


@dataclass
class FileClues:
    """What the code and the objects of a plugin show of the files that it uses. The fingerprint collects them."""

    declared: DeclaredFiles | None = None
    texts: set[str] = field(default_factory=set)  # the texts and paths in the plugin's own code and objects
    library_texts: set[str] = field(default_factory=set)  # those inside libraries and their objects
    names: set[str] = field(default_factory=set)  # the attributes and globals that its own code looks up
    helpers: set[str] = field(default_factory=set)  # the names of its own functions
    sources: set[str] = field(default_factory=set)  # the files of its own code
    hidden: list[str] = field(default_factory=list)  # the classes of the objects whose state cannot be seen

    @functools.cached_property
    def files(self) -> list[Path]:
        """The files that count. Undeclared ones do not if the plugin writes files, since each run would change them."""
        if self.declared:
            return list(self.declared.paths)
        return [] if self._writes else self._named_files()

    @property
    def doubt(self) -> str | None:
        """Say why the plugin may depend on data that `files` leaves out, or return None."""
        if self.declared:
            return None
        if self.hidden:
            return f"holds an object whose contents cannot be seen ({self.hidden[0]})"
        readers = [name for name in self._calls if _READS.fullmatch(name) or (name == "open" and not self._writes)]
        if readers and not self.files:
            return f"seems to read a file as it runs (with {min(readers)})"
        found = {path.name for path in self.files}
        lost = [text for text in self.texts if _DATA_NAME.fullmatch(text) and Path(text).name not in found]
        return f"names a file that cannot be found ({Path(min(lost)).name})" if lost and not self._writes else None

    @property
    def _calls(self) -> set[str]:
        """The names that it looks up, without those of its own parameters and functions."""
        return self.names - self.texts - self.helpers

    @property
    def _writes(self) -> bool:
        opens_to_write = "open" in self.names and any(map(_WRITING_MODE.fullmatch, self.texts))
        return opens_to_write or any(map(_WRITES.fullmatch, self._calls))

    def _named_files(self) -> list[Path]:
        """Return the files that a text names, from the working folder, the plugin's folder or a folder it names."""
        texts = set(self.texts)
        if self.hidden:  # such an object may keep the name of its file, or only the line that made it may have it
            texts |= self.library_texts | {text for source in self.sources for text in _texts_at_top_level(source)}
        folders = {Path(), *(Path(source).parent for source in self.sources), *map(Path, filter(os.path.isdir, texts))}
        names = [text for text in texts if _FILE_NAME.fullmatch(text) and not text.endswith(_NOT_DATA)]
        names += [name.lstrip("/") for name in names]  # as in f"{folder}/net.onnx"
        paths = {folder / os.path.expanduser(name) for folder in folders for name in names}  # noqa: PTH111, never raises
        return sorted({path.absolute() for path in filter(os.path.isfile, paths) if path.stat().st_size})


def _texts_at_top_level(source: str) -> Iterator[str]:
    """Yield the texts in the assignments that a Python file makes as it is imported."""
    with contextlib.suppress(SyntaxError, ValueError):
        for statement in ast.parse("".join(linecache.getlines(source))).body:
            if isinstance(statement, ast.Assign | ast.AnnAssign | ast.With):
                constants = (node.value for node in ast.walk(statement) if isinstance(node, ast.Constant))
                yield from (value for value in constants if isinstance(value, str))


def digest_of(path: Path) -> str:
    """Return a hash of a file as it is now, or of all the files in a folder. It is empty if they cannot be read."""
    try:
        if path.is_dir():
            members = [(member.name, digest_of(member)) for member in sorted(path.iterdir())]
            return hashlib.sha256(repr(members).encode()).hexdigest()
        status = path.stat()
        is_recent = time.time() - status.st_ctime < _CLOCK_SECONDS
        read = _file_digest.__wrapped__ if is_recent else _file_digest
        return read(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError:
        return ""


@functools.lru_cache(4096)
def _file_digest(path: Path, version: tuple[int, ...]) -> str:
    """Return a hash of a file, which is read again only for another `version`."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
