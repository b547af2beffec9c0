"""A real Dask scheduler and real workers on the loopback interface."""

import json
import subprocess
import sys

from distributed import Client

from tests.evaluation.toy_folds import PATIENCE, wait_for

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

    def add_worker(self):
        self._launch("worker", self.address, "--nthreads", "1", "--no-nanny")
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=PATIENCE)

    def _launch(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=self.environment))

    def folds_run(self):
        with Client(self.address, set_as_default=False) as client:
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()
