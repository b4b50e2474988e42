"""Saving a picture where the user asks."""

import os
from pathlib import Path

from gyresweep_service.errors import UserError


def picture_path(given: str | os.PathLike[str]) -> Path:
    """Check the name of a picture's file before any work is done, and return its path.

    The name must end in .png, which also keeps a typing error from overwriting a spec or an input file.
    """
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path's raises for ~nobody)
    if path.suffix.lower() != ".png":
        raise UserError(f"the picture is a PNG, so its name must end in .png, and {path} does not")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path's raises for a name that is too long)
        raise UserError(f"cannot write the picture to {path}: there is no folder {path.parent}; make it first")
    return path


def save_picture(path: Path, png: bytes) -> None:
    try:
        path.write_bytes(png)
    except OSError as error:
        raise UserError(f"cannot write the picture to {path}: {error.strerror}") from None
