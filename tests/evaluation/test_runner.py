import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from neurospd.core.checked import OutputFolder
from neurospd.core.errors import InputError, TrainingError
from neurospd.evaluation.folds import job, local, machine, store
from neurospd.evaluation.folds.own_code import import_file
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.evaluation.folds.store import FoldStore
from tests.evaluation.toy_folds import (
    Constant,
    fold,
    folds,
    predict,
    started,
    wait_for,
    write,
    write_model,
)

GB = 10**9


@pytest.fixture
def forked(monkeypatch):
    """Fork although earlier tests may have left idle threads behind."""
    monkeypatch.setattr(local, "can_fork", lambda: True)


@pytest.mark.parametrize("fork", [True, False])
def test_results_do_not_depend_on_the_workers(tmp_path, monkeypatch, fork):
    monkeypatch.setattr(local, "can_fork", lambda: fork)
    alone = FoldRunner(workers=1).run(fold, folds(tmp_path))
    assert list(FoldRunner(workers=2).run(fold, folds(tmp_path)).items()) == list(alone.items())
    assert {result["threads"] for result in alone.values()} == {1}
    workers = {process for _, process in started(tmp_path)} - {os.getpid()}
    assert len(workers) == 2
    assert not any(map(psutil.pid_exists, workers))


def test_a_machine_with_a_gpu_gets_fresh_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(local.threading, "enumerate", lambda: [None])
    monkeypatch.delitem(sys.modules, "numba.np.ufunc.parallel", raising=False)
    monkeypatch.setattr(local, "_GPU_DEVICES", [tmp_path / "gpu"])
    assert local.can_fork() == (sys.platform == "linux")
    (tmp_path / "gpu").touch()
    assert not local.can_fork()


def test_a_failure_names_its_fold(tmp_path, forked):
    broken = folds(tmp_path)
    broken["s3"]["data"] = np.array([[np.nan]])
    with pytest.raises(TrainingError, match="Fold s3: The loss is nan at step 7"):
        FoldRunner(workers=2).run(fold, broken)
    broken["s3"]["data"] = np.ones((2, 3))
    with pytest.raises(ValueError, match=r"(?s)matmul.*Raised in fold s3.*toy_folds\.py"):
        FoldRunner(workers=2).run(fold, broken)


def test_other_folds_can_finish_after_a_failure_or_a_death(tmp_path, forked):
    broken = folds(tmp_path)
    broken["s0"]["data"] = np.array([[np.nan]])
    (tmp_path / "die1").touch()
    runner = FoldRunner(workers=2, store=tmp_path / "store", keep_going=True)
    with pytest.raises(TrainingError, match=r"2 of 6 folds failed:\n.*s0: The loss.*\n.*s1 died"):
        runner.run(fold, broken)
    assert FoldStore(runner.store).size().folds == 4


def test_a_stream_yields_each_result_before_the_next_fold_starts(tmp_path):
    for number, (name, _) in enumerate(FoldRunner().stream(fold, folds(tmp_path))):
        assert (name, len(started(tmp_path))) == (f"s{number}", number + 1)


def test_a_bare_path_is_refused_wherever_it_hides(tmp_path):
    with pytest.raises(TypeError, match=r"given the path .*trials\.npz.*CheckedFile"):
        FoldRunner().run(predict, {"s1": {"model": {"files": [(1, tmp_path / "trials.npz")]}}})


def test_folds_that_write_files_are_never_taken_from_the_store(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        arguments = {"s1": {"folder": OutputFolder(tmp_path / name)}}
        FoldRunner(store=tmp_path / "store").run(write, arguments)
        assert (tmp_path / name / "trials.bin").exists()


def test_a_users_module_keys_only_its_own_folds(tmp_path, own_imports, caplog):
    caplog.set_level("INFO")
    runner = FoldRunner(store=tmp_path / "store")
    arguments = {
        "theirs": {"model": import_file(write_model(tmp_path / "models", 1)).Model()},
        "ours": {"model": Constant()},
    }
    runner.run(predict, arguments)
    write_model(tmp_path / "models", 22)  # changes only the file that the module imports
    runner.run(predict, arguments)
    assert "1 of 2 folds are stored" in caplog.text
    (tmp_path / "json.py").touch()
    with pytest.raises(InputError, match="Another module is called json"):
        import_file(tmp_path / "json.py")


@pytest.mark.parametrize(
    ("membership", "files", "slurm", "workers"),
    [
        ("", {}, {}, 8),
        ("", {}, {"SLURM_CPUS_PER_TASK": "3"}, 3),
        ("", {}, {"SLURM_MEM_PER_NODE": "11000"}, 2),
        ("", {}, {"SLURM_MEM_PER_CPU": "2800", "SLURM_CPUS_PER_TASK": "4"}, 2),
        ("0::/job/step", {"job/memory.max": 15 * GB, "job/memory.current": 4 * GB}, {}, 3),
        ("0::/job", {"job/memory.max": "max", "job/memory.current": 4 * GB}, {}, 8),
        (
            "4:memory:/elsewhere",
            {"memory/memory.limit_in_bytes": 3 * GB, "memory/memory.usage_in_bytes": GB},
            {},
            1,
        ),
    ],
)
def test_workers_respect_memory_and_cores(tmp_path, monkeypatch, membership, files, slurm, workers):
    for name, content in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(str(content))
        (tmp_path / name).with_name("memory.stat").write_text(f"inactive_file {2 * GB}\n")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "cpu_count", lambda: 16)
    memory = psutil.virtual_memory()._replace(available=33 * GB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr(os, "environ", slurm)
    counts = [local.count_workers(asked, 100, 3.5 * GB) for asked in (None, 12)]
    monkeypatch.undo()
    assert counts == [workers, 12]


def test_pruning_keeps_what_the_last_run_of_each_stage_uses(tmp_path, monkeypatch):
    kept = FoldStore(tmp_path / "store")

    def run_stage(folder, stage, *batches):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        monkeypatch.setattr(store, "_ASKED", {})  # as a new process
        for names in batches:
            arguments = {name: {"model": Constant()} for name in names}
            FoldRunner(store=kept.folder, stage=stage).run(predict, arguments)

    run_stage("temp", "train", "ax")
    run_stage("replication", "train", "r")
    run_stage("workspace", "train", "ab")
    run_stage("workspace", "train", "a", "c")
    run_stage("workspace", "sweep", "s")
    shutil.rmtree(tmp_path / "temp")
    (kept.folder / "0123.fold.npz").write_bytes(b"of the first release")
    uses = {run.name: size.folds for run, size in kept.sizes_by_run().items()}
    assert (kept.size().folds, uses) == (7, {"replication": 1, "workspace": 3})
    assert kept.prune().folds == 3
    run_stage("workspace", "other", "acrs")
    assert kept.size().folds == 4


def test_only_folds_with_changed_input_run_again(tmp_path):
    runner, arguments = FoldRunner(store=tmp_path / "store"), folds(tmp_path)
    first = runner.run(fold, arguments)
    assert runner.run(fold, arguments) == first
    arguments["s2"]["data"] = arguments["s2"]["data"] + 1e-9
    assert runner.run(fold, arguments)["s2"] != first["s2"]
    assert [number for number, _ in started(tmp_path)] == [0, 1, 2, 2, 3, 4, 5]


def test_changed_code_reuses_no_fold(tmp_path, monkeypatch):
    runner = FoldRunner(store=tmp_path / "store")
    runner.run(fold, folds(tmp_path))
    monkeypatch.setitem(job._SOURCES, "core/errors.py", "edited")
    runner.run(fold, folds(tmp_path))
    assert len(started(tmp_path)) == 12


def test_a_damaged_fold_is_redone_and_the_store_can_be_cleared(tmp_path):
    runner = FoldRunner(store=tmp_path / "store")
    first = runner.run(fold, folds(tmp_path))
    next(runner.store.glob("*.npz")).write_bytes(b"PK")
    assert runner.run(fold, folds(tmp_path)) == first
    assert len(started(tmp_path)) == 7
    assert FoldStore(runner.store).clear() == 6
    assert not any(runner.store.iterdir())


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_redoes_only_its_unfinished_folds(tmp_path, child_environment, stop):
    (tmp_path / "hold3").touch()
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from tests.evaluation.toy_folds import main; main()"
    )
    command = [sys.executable, "-c", script, tmp_path, tmp_path / "store", "1"]
    with subprocess.Popen(command, env=child_environment) as process:
        wait_for(lambda: started(tmp_path, 3))
        process.send_signal(stop)
    (tmp_path / "hold3").unlink()

    resumed = FoldRunner(store=tmp_path / "store").run(fold, folds(tmp_path))
    assert [number for number, pid in started(tmp_path) if pid == os.getpid()] == [3, 4, 5]
    assert resumed == FoldRunner().run(fold, folds(tmp_path))


def test_a_killed_run_leaves_no_worker_behind(tmp_path, child_environment):
    (tmp_path / "hold0").touch()
    script = "from tests.evaluation.toy_folds import main; main()"
    command = [sys.executable, "-c", script, tmp_path, tmp_path / "store", "2"]
    with subprocess.Popen(command, env=child_environment) as process:
        ((_, worker),) = wait_for(lambda: started(tmp_path, 0))
        process.kill()

    def has_ended():
        try:
            return psutil.Process(worker).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert worker != process.pid
    wait_for(has_ended)
