"""Save a sweep's store on this machine. It appears whole or not at all, and never replaces anything."""

import os
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path

from gyresweep_service.errors import ConflictError, StoreError


def save_store(zip_chunks: Iterable[bytes], target: Path) -> None:
    """Save a store from the bytes of its zip file. It is unpacked unless `target` ends in .zip."""
    _require_absent(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gyresweep-", dir=target.parent) as scratch:
            packed, unpacked = Path(scratch, "store.zip"), Path(scratch, "store")
            with packed.open("wb") as file:
                file.writelines(zip_chunks)
            stays_packed = target.suffix.lower() == ".zip"
            with zipfile.ZipFile(packed) as archive:
                if not stays_packed:
                    _unpack(archive, unpacked)
            _require_absent(target)
            (packed if stays_packed else unpacked).rename(target)
    except zipfile.BadZipFile:
        raise StoreError("the download was cut short, and nothing was saved; try again") from None
    except OSError as error:
        raise StoreError(f"cannot write {target}: {error.strerror}") from None


def _unpack(archive: zipfile.ZipFile, folder: Path) -> None:
    """Unpack a store, and check that no file has replaced another.

    A store of format 1 may have names that differ only in case, which some disks cannot tell apart.
    """
    archive.extractall(folder)
    if sum(len(files) for _, _, files in os.walk(folder)) < len(archive.namelist()):
        raise StoreError("this disk cannot tell some of the store's names apart; save it as a .zip, and open that")


def _require_absent(target: Path) -> None:
    if os.path.lexists(target):
        raise ConflictError(f"{target} exists already; remove it, or choose another name")
