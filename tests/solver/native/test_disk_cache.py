"""Whatever has happened to numba's cache, a plugin is not blamed and the result is right."""

import errno
import fcntl
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest
from numba.core import caching

from gyresweep_solver.native import compiler
from gyresweep_solver.native.disk_cache import guarded_entry

CONSTANT = 0x1122334455667788


def shifted(x):
    return x + CONSTANT


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gets the function as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def load():
        monkeypatch.setattr(compiler, "_compiled", {})
        compiled = compiler.compile_cached(shifted, (numba.int64,))
        assert compiled(1) == CONSTANT + 1
        return bool(compiled.stats.cache_hits)

    return load


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    "another number": lambda data: data.replace(CONSTANT.to_bytes(8, "little"), bytes(8)) + b" ",
}


@pytest.mark.parametrize("ending", ["nbi", "nbc", "checksum"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_built_again(load, tmp_path, ending, damage):
    assert [load(), load()] == [False, True]
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [load(), load()] == [False, True]


@pytest.mark.parametrize(
    ("owner", "name", "code"),
    [
        (fcntl, "flock", errno.ENOSYS),
        (caching.IndexDataCacheFile, "save", errno.ENOSPC),
        (caching.IndexDataCacheFile, "load", errno.EIO),
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
    ],
)
def test_a_disk_that_refuses_costs_only_time(load, monkeypatch, owner, name, code):
    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(owner, name, refuse)
    assert not load()


def test_of_many_that_want_one_function_only_one_compiles_it(tmp_path):
    def compiles(_):
        with guarded_entry(tmp_path, "f"):
            missing = not (entry := tmp_path / "module.f-1.py311.nbi").exists()
            entry.write_text("compiled")
            return missing

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(compiles, range(8))) == 1
