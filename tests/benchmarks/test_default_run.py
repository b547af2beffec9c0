"""The timed runs take turns, and their tables are compared."""

import json
import os
import signal
import sys

import psutil
import pytest

from benchmarks.default_run import COMPARED, Repro, greatest_gap, verdict

pytestmark = pytest.mark.skipif(os.name != "posix", reason="runs are paused by signals")


def test_a_run_stands_still_between_its_turns(tmp_path):
    script = "print(\"Running stage 'rvae_train@main':\", flush=True); import time; time.sleep(600)"
    run = Repro(tmp_path, [sys.executable, "-c", script], dict(os.environ))
    try:
        assert any(run.take_turn(0.2) and run.seconds["rvae"] for _ in range(300))
        assert os.WIFSTOPPED(os.waitpid(run.process.pid, os.WUNTRACED)[1])
        assert psutil.Process(run.process.pid).status() == psutil.STATUS_STOPPED
    finally:
        run.send(signal.SIGKILL)
        run.process.communicate()


def test_a_failed_run_gives_no_time(tmp_path):
    run = Repro(tmp_path, [sys.executable, "-c", "exit(2)"], dict(os.environ))
    with pytest.raises(SystemExit, match="failed"), run.process:
        run.take_turn(60)


@pytest.mark.parametrize(("today", "gap"), [({"MDM": 52.5, "new": 1}, 2.5), ({}, float("inf"))])
def test_each_released_figure_is_compared(tmp_path, today, gap):
    for tree, row in (("then", {"MDM": 50}), ("now", today)):
        for name in COMPARED:
            (path := tmp_path / tree / "metrics" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps({"about": {"data": tree}, "Mean": row}))
    assert greatest_gap(tmp_path / "then", tmp_path / "now") == gap


def test_a_ratio_just_under_its_target_misses_it():
    assert verdict(1.49, 1.5) == "1.49× (1.5×, missed)"
