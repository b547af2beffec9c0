"""The cache of compiled kernels."""

import ctypes
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest
import torch
from numba import cfunc

import neurospd
from neurospd.geometry import eigvalsh
from neurospd.geometry.kernels import machine_code
from neurospd.nn import TSMNet


@pytest.fixture(scope="module")
def doubling():
    return cfunc("float64(float64)")(lambda x: 2 * x)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROSPD_KERNEL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def call(function, argument):
    """Load ``function`` through the cache. Return its result, and whether it had to be built."""
    built = []
    address = machine_code.load_function("test", lambda: built.append(True) or function)
    return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(address)(argument), bool(built)


def test_code_is_built_once(cache, doubling):
    assert call(doubling, 3) == (6, True)
    assert call(doubling, 4) == (8, False)


@pytest.mark.parametrize("kept", [0, 100])
def test_a_damaged_entry_is_replaced(cache, doubling, kept):
    call(doubling, 1)
    (entry,) = cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:kept])
    assert call(doubling, 3) == (6, True)
    assert call(doubling, 3) == (6, False)


def test_a_cache_that_cannot_be_written_only_costs_time(cache, doubling, caplog):
    cache.write_text("a file in the folder's place")
    assert call(doubling, 3) == call(doubling, 3) == (6, True)
    assert "Set NEUROSPD_KERNEL_CACHE" in caplog.text


def test_a_user_without_a_home_folder(doubling, monkeypatch):
    monkeypatch.delenv("NEUROSPD_KERNEL_CACHE", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(Path, "home", Mock(side_effect=RuntimeError))
    assert call(doubling, 3) == (6, True)


def test_two_first_users_leave_one_whole_entry(cache, doubling):
    with ThreadPoolExecutor(2) as pool:
        results = pool.map(call, [doubling] * 2, [1, 2])
    assert [result for result, _ in results] == [2, 4]
    assert len(list(cache.iterdir())) == 1
    assert call(doubling, 3) == (6, False)


def test_another_processor_gets_its_own_entry(cache, doubling, monkeypatch):
    call(doubling, 1)
    monkeypatch.setattr(machine_code, "_processor", lambda: ("generic", ""))
    assert call(doubling, 3) == (6, True)


def test_code_that_needs_numba_runs_but_is_not_kept(cache):
    raising = cfunc("float64(float64)")(lambda x: 1 / x)
    assert call(raising, 4) == (0.25, True)
    assert not cache.exists()


def test_an_edit_to_the_sources_changes_the_key(tmp_path, monkeypatch):
    original = machine_code._fingerprint()
    copy = shutil.copytree(Path(machine_code.__file__).parent, tmp_path / "kernels")
    monkeypatch.setattr(machine_code, "__file__", str(copy / "machine_code.py"))
    assert machine_code._fingerprint() == original
    (copy / "householder.py").write_text("changed = True")
    assert machine_code._fingerprint() != original


def test_a_copy_of_the_source_tree_loads_the_solver_without_numba(tmp_path):
    eigvalsh(torch.eye(2))
    package = Path(neurospd.__file__).parent
    shutil.copytree(package, tmp_path / "neurospd", copy_function=shutil.copy)
    program = (
        "import sys, torch, neurospd.geometry as g;"
        "values = g.eigvalsh(torch.ones(2, 2)).round().abs().tolist();"
        "print(g.__file__, values, 'numba' in sys.modules)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.startswith(str(tmp_path))
    assert printed.endswith("[0.0, 2.0] False\n")


def test_the_kernels_of_the_networks_are_kept():
    """A kernel that calls into any library still runs, but is compiled again in every process."""
    TSMNet(2, kernel_size=3, latent_size=2)(torch.randn(4, 2, 20)).sum().backward()
    kept = machine_code._cache_folder().glob(f"*-{machine_code._fingerprint()}.bin")
    needed = {"filtered_scatter", "filter_gradients", "normalize", "normalization_gradient"}
    assert needed <= {entry.name.partition("-")[0] for entry in kept}
