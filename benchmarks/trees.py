"""The source tree of an earlier commit, for the benchmarks that compare this tree with it."""

import contextlib
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAST_RELEASE = "5fc3644"


@contextlib.contextmanager
def tree_of(commit: str) -> Iterator[Path]:
    """Yield a folder with the files of `commit`, which may also be such a folder already."""
    if Path(commit).is_dir():
        yield Path(commit).absolute()
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def environment_of(tree: Path) -> dict[str, str]:
    """Return the environment in which Python imports gyresweep and the benchmarks from `tree`."""
    paths = (str(tree / part) for part in ("api", "plugins", "service", "solver", "benchmarks"))
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
