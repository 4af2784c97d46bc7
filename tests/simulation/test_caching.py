import errno
import os
import subprocess
import sys

import pytest
from numba import config, njit
from numba.core.caching import IndexDataCacheFile

from motorlib.simulation.caching import cached


def double(x):
    return 2 * x


def cache_hits():
    function = cached(njit(double))
    assert function(21) == 42
    return sum(function.stats.cache_hits.values())


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))


def overwritten(content):
    """With each byte's opposite, since any fixed bytes might be there already."""
    at = len(content) // 4
    return content[:at] + bytes(255 - byte for byte in content[at : at + 64]) + content[at + 64 :]


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], overwritten], ids=["emptied", "truncated", "overwritten"]
)
def test_a_damaged_cache_is_replaced(tmp_path, kind, damage):
    assert (cache_hits(), cache_hits()) == (0, 1)
    (path,) = tmp_path.rglob(f"*.{kind}")
    path.write_bytes(damage(path.read_bytes()))
    assert (cache_hits(), cache_hits()) == (0, 1)


def test_a_full_disk_only_costs_the_compilation(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    cache_hits()
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert (cache_hits(), cache_hits()) == (0, 0)


@pytest.mark.parametrize(
    "name", ["caching.FunctionCache", "caching.IndexDataCacheFile.flush", "caching.IndexDataCacheFile.save"]
)
def test_a_numba_without_one_of_its_private_parts_only_costs_the_compilation(monkeypatch, name):
    monkeypatch.delattr(f"numba.core.{name}")
    assert (cache_hits(), cache_hits()) == (0, 0)


def test_with_compiling_switched_off_the_simulator_says_so():
    script = "import motorlib as ml; ml.simulate(ml.Team([ml.KINESIN_1]), 2)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert "unset NUMBA_DISABLE_JIT" in done.stderr.splitlines()[-1]
