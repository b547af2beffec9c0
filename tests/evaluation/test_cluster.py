"""The fold runner against a real scheduler and real workers on the loopback interface."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client

from neurospd.core.code import PACKAGE
from neurospd.core.errors import InputError
from neurospd.evaluation.folds import engines
from neurospd.evaluation.folds.runner import FoldRunner
from tests.evaluation.toy_folds import PATIENCE, fold, folds, started, wait_for

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, environment):
        self.folder, self.environment, self.processes = folder, environment, []

    def start(self):
        file = self.folder / "scheduler.json"
        self._launch("scheduler", "--port", "0", "--scheduler-file", file)
        text = wait_for(
            lambda: file.exists() and file.read_text().endswith("}") and file.read_text()
        )
        self.address = json.loads(text)["address"]

    def add_workers(self, count):
        for _ in range(count):
            self._launch("worker", self.address, "--nthreads", "1", "--no-nanny")
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(len(self.processes) - 1, timeout=PATIENCE)

    def _launch(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=self.environment))


@pytest.fixture
def cluster(tmp_path, child_environment):
    cluster = Cluster(tmp_path, child_environment)
    try:
        cluster.start()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_a_killed_worker_changes_no_result(cluster, tmp_path):
    cluster.add_workers(2)
    (tmp_path / "hold2").touch()
    with ThreadPoolExecutor(1) as background:
        run = background.submit(FoldRunner(scheduler=cluster.address).run, fold, folds(tmp_path))
        ((_, victim),) = wait_for(lambda: started(tmp_path, 2))
        assert victim in [process.pid for process in cluster.processes]
        os.kill(victim, signal.SIGKILL)
        (tmp_path / "hold2").unlink()
        results = run.result(PATIENCE)
    assert len(started(tmp_path, 2)) == 2
    assert list(results.items()) == list(FoldRunner().run(fold, folds(tmp_path)).items())


def test_a_worker_with_other_code_is_refused(cluster, tmp_path):
    other = shutil.copytree(PACKAGE, tmp_path / "other" / "neurospd")
    with (other / "core" / "errors.py").open("a") as file:
        file.write("# edited\n")
    cluster.environment["PYTHONPATH"] = os.pathsep.join(
        [str(other.parent), cluster.environment["PYTHONPATH"]]
    )
    cluster.add_workers(1)
    with pytest.raises(InputError, match=r"other code than this run: core/errors\.py"):
        FoldRunner(scheduler=cluster.address).run(fold, folds(tmp_path))
    assert not started(tmp_path)


def test_an_absent_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            FoldRunner(scheduler=address).run(fold, folds(tmp_path))
