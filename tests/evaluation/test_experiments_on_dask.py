"""Temporary and queued experiments run in a copy, while the workers stand in the workspace."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from neurospd.core.files import sha256
from neurospd.pipeline.repository import Snapshot, git
from neurospd.pipeline.scaffold import create_repository
from tests.evaluation.loopback import Cluster
from tests.pipeline.sizes import shrink
from tools.dependencies import editor

pytestmark = pytest.mark.pipeline

PREPROCESS, TRAIN = "geocca_multiview_preprocess", "geocca_multiview_train"


def lay_out(folder):
    """Make a repository with only the stages that train on file-backed folds, at a tiny size."""
    create_repository(folder)
    shrink(folder / "params.yaml", "geocca", {"geocca.second_dataset": None})
    yaml = editor()
    stages = yaml.load(folder / "dvc.yaml")["stages"]
    kept = "check_code", "check_params", "geocca_multiview_acquire", PREPROCESS, TRAIN
    yaml.dump({"stages": {name: stages[name] for name in kept}}, folder / "dvc.yaml")


def outputs(folder, name):
    stages = editor().load(Snapshot.of(folder, name).read("dvc.lock"))["stages"]
    return {stage: [out["md5"] for out in stages[stage]["outs"]] for stage in stages}


def test_temporary_and_queued_experiments_on_dask_equal_a_local_run(tmp_path):
    folder = tmp_path / "study"
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NEUROSPD_", "DVC_"))}
    environment |= {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(folder / "src"),
        "DVC_SITE_CACHE_DIR": str(tmp_path / "site-cache"),
    }

    def dvc(*arguments, **variables):
        """Run DVC with no stored stage or fold, and return the folds that it stores."""
        for stored in (".folds", ".dvc/cache/runs"):
            shutil.rmtree(folder / stored, ignore_errors=True)
        command = [sys.executable, "-m", "dvc", *arguments]
        done = subprocess.run(command, cwd=folder, env=environment | variables, capture_output=True)
        assert done.returncode == 0, (done.stdout + done.stderr).decode()[-4000:]
        return {file.name: sha256(file) for file in folder.glob(".folds/*.npz")}

    lay_out(folder)
    git(folder, "config", "user.name", "test")
    git(folder, "config", "user.email", "test@localhost")
    dvc("repro", PREPROCESS)
    git(folder, "add", "--all")
    git(folder, "commit", "--message", "Leave the data of seed 0 in the workspace")

    cluster = Cluster(folder, environment)
    try:
        cluster.start()
        cluster.add_worker()
        on_dask = {"NEUROSPD_SCHEDULER": cluster.address}
        temporary = dvc("exp", "run", "--temp", "--name", "temporary", "-S", "seed=1", **on_dask)
        dvc("exp", "run", "--queue", "--name", "queued", "-S", "seed=1")
        queued = dvc("exp", "run", "--run-all", **on_dask)
        assert cluster.folds_run() >= len(temporary) + len(queued)
    finally:
        cluster.stop()
    folds = dvc("exp", "run", "--name", "local", "-S", "seed=1", NEUROSPD_WORKERS="2")

    # At this size the predictions hardly depend on the data, but the stored encoders do.
    assert temporary == queued == folds != {}
    local = outputs(folder, "local")
    assert local[PREPROCESS] != outputs(folder, "HEAD")[PREPROCESS]
    for name in ("temporary", "queued"):
        assert outputs(folder, name)[TRAIN] == local[TRAIN], name
