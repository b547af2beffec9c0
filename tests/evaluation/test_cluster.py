"""The fold runner against a real scheduler and real workers on the loopback interface."""

import os
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from neurospd.core.code import PACKAGE
from neurospd.core.errors import InputError, TrainingError
from neurospd.evaluation.folds import cluster as engine
from neurospd.evaluation.folds.own_code import import_file
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.evaluation.folds.store import FoldStore
from tests.evaluation.loopback import Cluster
from tests.evaluation.toy_folds import (
    PATIENCE,
    fold,
    folds,
    predict,
    started,
    wait_for,
    write_model,
)


@pytest.fixture
def cluster(tmp_path, child_environment):
    cluster = Cluster(tmp_path, child_environment)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


def test_a_run_outlives_its_workers_or_stops_with_its_folds_kept(cluster, tmp_path, caplog):
    def kill_the_worker_in_fold_2():
        worker = cluster.processes[-1]
        wait_for(lambda: (2, worker.pid) in started(tmp_path))
        done = {number for number, _ in started(tmp_path)} - {2}
        wait_for(lambda: FoldStore(runner.store).size().folds == len(done))
        caplog.clear()
        worker.kill()
        wait_for(lambda: "All Dask workers have gone. Waiting" in caplog.text)

    runner = FoldRunner(scheduler=cluster.address, store=tmp_path / "store", patience=0.005)
    (tmp_path / "hold2").touch()
    with ThreadPoolExecutor(1) as background:
        cluster.add_worker()
        run = background.submit(runner.run, fold, folds(tmp_path))
        kill_the_worker_in_fold_2()
        with pytest.raises(TrainingError, match=r"no worker for 0.005 minutes.*folds are kept"):
            run.result(PATIENCE)

        run = background.submit(replace(runner, patience=None).run, fold, folds(tmp_path))
        cluster.add_worker()
        kill_the_worker_in_fold_2()
        (tmp_path / "hold2").unlink()
        cluster.add_worker()
        results = run.result(PATIENCE)
    assert [number for number, _ in started(tmp_path)] == [0, 1, 2, 2, 2, 3, 4, 5]
    assert list(results.items()) == list(FoldRunner().run(fold, folds(tmp_path)).items())


def test_a_users_module_reaches_a_worker_that_has_another(cluster, tmp_path, own_imports):
    write_model(tmp_path, "'the workspace'")  # where the worker stands
    cluster.add_worker()
    runner = FoldRunner(scheduler=cluster.address)
    model = import_file(write_model(tmp_path / "temp", 1)).Model()
    assert runner.run(predict, {"s1": {"model": model}}) == {"s1": {"value": 1}}
    write_model(tmp_path / "temp", 22)
    assert runner.run(predict, {"s1": {"model": model}}) == {"s1": {"value": 22}}

    (tmp_path / "hold0").touch()
    with ThreadPoolExecutor(1) as background:
        run = background.submit(runner.run, fold, folds(tmp_path))
        wait_for(lambda: started(tmp_path))
        cluster.processes[0].kill()
        with pytest.raises(TrainingError, match=f"scheduler at {cluster.address} has gone"):
            run.result(PATIENCE)


def test_a_worker_with_other_code_is_refused(cluster, tmp_path):
    other = shutil.copytree(PACKAGE, tmp_path / "other" / "neurospd")
    with (other / "core" / "errors.py").open("a") as file:
        file.write("# edited\n")
    cluster.environment["PYTHONPATH"] = os.pathsep.join(
        [str(other.parent), cluster.environment["PYTHONPATH"]]
    )
    cluster.add_worker()
    with pytest.raises(InputError, match=r"other code than this run: core/errors\.py"):
        FoldRunner(scheduler=cluster.address).run(fold, folds(tmp_path))
    assert not started(tmp_path)


def test_an_absent_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            FoldRunner(scheduler=address).run(fold, folds(tmp_path))
