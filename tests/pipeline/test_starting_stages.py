"""A stage in a fork of the waiting process behaves as one in a process of its own."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parents[2]

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="stages start by themselves off Linux"),
    pytest.mark.xdist_group("starting"),
]

PROBE = """
import json, os, sys, time
from stages import answer
seen = {
    "warm": "this" in sys.modules, "id": os.getpid(), "parent": os.getppid(), "name": __name__,
    "arguments": sys.argv[1:], "folder": os.getcwd(), "stage": os.environ["DVC_STAGE"],
    "answer": answer.VALUE,
}
try:
    print(json.dumps(seen), flush=True)
    time.sleep(60 * ("wait" in sys.argv))
except KeyboardInterrupt:
    sys.exit("interrupted")
if "fail" in sys.argv:
    print(input(), file=sys.stderr)
    sys.exit(3)
"""
# Stands in for DVC: it starts one stage for each line of its input, and reports the status.
DRIVER = """
import json, os, signal, subprocess, sys
signal.signal(signal.SIGINT, lambda *_: None)
for line in sys.stdin:
    arguments, variables = json.loads(line)
    command = [sys.executable, "-m", "stages", "probe", *arguments]
    stage = subprocess.Popen(
        command, env=os.environ | {"DVC_STAGE": "probe"} | variables,
        stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
    )
    errors = stage.communicate("typed")[1]
    print(json.dumps([stage.returncode, errors]), flush=True)
"""


class Driver:
    def __init__(self, folder):
        self.folder = folder
        self.process = subprocess.Popen(
            [sys.executable, "-c", DRIVER],
            cwd=folder,
            env={k: v for k, v in os.environ.items() if not k.startswith(("NEUROSPD_", "DVC_"))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def start(self, *arguments, **variables):
        print(json.dumps([arguments, variables]), file=self.process.stdin, flush=True)
        return self.read()

    def read(self):
        return json.loads(self.process.stdout.readline())

    def run(self, *arguments, **variables):
        seen = self.start(*arguments, **variables)
        assert self.read() == [0, ""]
        return seen


def ends(process_id):
    for _ in range(600):
        try:
            if psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False


@pytest.fixture
def dvc(tmp_path):
    """A stand-in for DVC whose waiting process is ready. That imports one small module."""
    stages = tmp_path / "stages"
    stages.mkdir()
    for name in ("__init__.py", "__main__.py", "warm.py"):
        shutil.copy(ROOT / "stages" / name, stages)
    with (stages / "warm.py").open("a") as file:
        file.write("LIBRARIES = ('this',)\n")
    (stages / "shared_code.py").write_text("require_current = len")
    (stages / "compile_ahead.py").touch()
    (stages / "probe.py").write_text(PROBE)
    (stages / "answer.py").write_text("VALUE = 1")
    driver = Driver(tmp_path)
    with driver.process:
        assert not driver.run()["warm"]
        assert any(driver.run()["warm"] for _ in range(100))
        yield driver


def test_a_fork_has_the_stages_arguments_streams_and_status(dvc):
    seen = dvc.start("fail", "two words", DVC_STAGE="other@main")
    assert dvc.read() == [3, "typed\n"]
    assert seen["warm"]
    assert (seen["name"], seen["arguments"]) == ("__main__", ["fail", "two words"])
    assert (seen["folder"], seen["stage"]) == (str(dvc.folder), "other@main")


def test_a_fork_runs_the_code_as_it_is_now(dvc):
    (dvc.folder / "stages" / "answer.py").write_text("VALUE = 'edited'")
    seen = dvc.run()
    assert (seen["warm"], seen["answer"]) == (True, "edited")


def test_another_environment_gets_no_fork_and_the_switch_gets_none_ever(dvc):
    assert not dvc.run(OMP_NUM_THREADS="7")["warm"]
    assert not any(dvc.run(NEUROSPD_COLD_START="1")["warm"] for _ in range(5))


def test_ctrl_c_reaches_the_stage(dvc):
    assert dvc.start("wait")["warm"]
    os.killpg(dvc.process.pid, signal.SIGINT)
    assert dvc.read() == [1, "interrupted\n"]
    assert dvc.run()["warm"]


@pytest.mark.parametrize("victim", ["id", "parent", "asker"])
def test_a_kill_of_any_of_the_three_processes_fails_and_ends_the_stage(dvc, victim):
    seen = dvc.start("wait")
    seen["asker"] = psutil.Process(dvc.process.pid).children()[0].pid
    os.kill(seen[victim], signal.SIGKILL)
    status, errors = dvc.read()
    assert status != 0
    assert victim == "asker" or "signal 9" in errors
    assert ends(seen["id"])
    dvc.run()


def test_the_waiting_process_ends_with_dvc(dvc):
    waiting = dvc.run()["parent"]
    dvc.process.stdin.close()
    assert ends(waiting)
