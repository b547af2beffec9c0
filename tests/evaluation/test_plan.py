import shutil
import socket
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from neurospd.cli import main
from neurospd.core.errors import InputError
from neurospd.core.params import Params
from neurospd.core.runtime import RuntimeSettings
from neurospd.datasets import SimulationSettings
from neurospd.datasets.public.requirements import disk_need
from neurospd.evaluation.costs import Work, shape_of
from neurospd.pipeline import plan, timing
from neurospd.pipeline.plan import Estimate, Plan, describe_plan, overridden
from neurospd.pipeline.replications import EXPERIMENTS
from neurospd.pipeline.timing import Timed, time_work
from tests.pipeline.sizes import shrink

ROOT, GB, DAY = Path(__file__).parents[2], 10**9, 86400
RUNTIME = RuntimeSettings(
    workers=None, device="cpu", scheduler=None, patience=None, keep_going=False
)


@pytest.fixture
def repository(tmp_path, monkeypatch):
    for name in ("params.yaml", "dvc.yaml"):
        shutil.copy(ROOT / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NEUROSPD_WORKERS", "1")
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "downloads"))
    monkeypatch.setattr(plan, "time_start_up", lambda: 1.0)
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the network was used"))
    return tmp_path


@pytest.mark.parametrize(("set_up", "step"), [(0.0, 2.0), (0.5, 1e-4), (0.01, 0.01)])
@pytest.mark.parametrize("steps", [1, 2.5, 10_000])
def test_set_up_and_steps_are_told_apart(monkeypatch, set_up, step, steps):
    spent = [0.0]

    def sample(count):
        spent[0] += set_up + count * step + (0 if spent[0] else 90)  # the first call compiles

    clock = SimpleNamespace(process_time=lambda: spent[0], monotonic=lambda: spent[0])
    monkeypatch.setattr(timing, "time", clock)
    timed = time_work(Work("training", sample, pieces=7, steps=steps, scale=3), allowance=100)
    assert timed.seconds == pytest.approx(21 * (set_up + steps * step))
    assert spent[0] < 110


def test_time_here_follows_the_folds_the_cores_and_the_memory(tmp_path):
    here = Plan(tmp_path, [], RUNTIME, cores=8, memory=16 * GB)
    lines = [Timed("", 80), Timed("", 80, 2), Timed("", 80, 100), Timed("", 80, 100, 3.5 * GB)]
    assert [here.duration(Estimate("", [line])) for line in lines] == [80, 40, 10, 20]


def test_the_plan_names_what_is_beyond_the_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100 * GB))
    first, second = (disk_need(name, tmp_path / "new", 60, download=30) for name in "ab")
    estimates = [
        Estimate("small", [Timed("", 600, 10)], needs=[first]),
        Estimate("wide", [Timed("", 20 * DAY, 500)], needs=[first, second]),
        Estimate("deep", [Timed("", 1000 * DAY, 10, 20 * GB)], outputs=2 * GB),
    ]
    text = describe_plan(Plan(tmp_path, estimates, RUNTIME, cores=2, memory=16 * GB))
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in text.splitlines()[1:5]}
    assert rows["small"] == "30 GB 60 GB 500 MB 10 10 min 5.0 min"
    assert rows["All"].startswith("60 GB 124 GB 20 GB 520 2.8 years")
    assert "wide needs a GPU or a cluster. It takes 10 days here." in text
    assert "deep needs a GPU. It takes 2.7 years here" in text
    assert "small calls" not in text
    assert "deep: Memory: one fold needs 20 GB, and 16 GB are free." in text
    assert "Disk for the whole run: 124 GB to write" in text


def test_overrides_mean_what_they_do_to_dvc():
    params = Params.load(ROOT / "params.yaml")
    changed = overridden(params, ["budget=paper", "congruence.epochs.bands=[[4,8]]", "seed=3"])
    assert (changed.get("congruence.epochs.bands"), changed.get("seed")) == ([[4, 8]], 3)
    assert changed.get("fmca.training.iterations") > params.get("fmca.training.iterations")
    with pytest.raises(InputError, match="Did you mean 'budget'"):
        overridden(params, ["bugdet=paper"])
    with pytest.raises(InputError, match="-S seed=1,2 cannot be applied"):
        overridden(params, ["seed=1,2"])


def test_shapes_come_from_the_catalogue_or_from_a_users_files(tmp_path):
    small = SimulationSettings(subjects=3, trials=5, rate=100)
    shape = shape_of("BNCI2014_001", "public", small, sessions=["first"])
    assert (shape.subjects, shape.trials, len(shape.channels), shape.rate) == (9, 288, 22, 250)
    shape = shape_of("BNCI2014_001", "simulated", small, classes=["feet", "tongue"])
    assert (shape.subjects, shape.trials, shape.classes, shape.rate) == (3, 20, 2, 100)

    data = 1e-5 * np.random.default_rng(0).standard_normal((6, 2, 150))
    np.savez(tmp_path / "a.npz", data=data, labels=list("abc") * 2, channels=["C3", "C4"], rate=100)
    rows = [
        f"{shutil.copy(tmp_path / 'a.npz', tmp_path / f'{n}.npz')},{n // 2},{n % 2}"
        for n in range(8)
    ]
    (tmp_path / "own.csv").write_text("\n".join(["path,subject,session", *rows]))
    shape = shape_of(str(tmp_path / "own.csv"), "simulated", small, classes=["a", "b"])
    assert (shape.subjects, shape.trials, shape.seconds, shape.reads) == (4, 8, 1.5, 8)


def test_every_experiment_does_real_steps_and_nothing_is_written(repository, monkeypatch, capsys):
    def two_steps(work, allowance):
        work.sample(min(2, round(work.steps)))
        return Timed(work.what, 1.0, work.folds, work.memory)

    shrink(repository / "params.yaml")
    monkeypatch.setattr(plan, "time_work", two_steps)
    main(["plan"])
    text = capsys.readouterr().out
    rows = {cells[0]: cells[1:] for cells in map(str.split, text.splitlines()) if cells}
    assert all(rows[name][0] == "none" and int(rows[name][5]) > 0 for name in EXPERIMENTS)
    assert sorted(file.name for file in repository.iterdir()) == ["dvc.yaml", "params.yaml"]


def test_public_data_are_sized_and_what_is_missing_is_named(repository, monkeypatch, capsys):
    monkeypatch.setattr(plan, "time_work", lambda work, _: Timed(work.what, 1.0))
    monkeypatch.setenv("PATH", str(repository))
    for name in ("FS_LICENSE", "FREESURFER_HOME"):
        monkeypatch.delenv(name, raising=False)
    main(["plan", "-S", "source=public", "-S", "congruence.dataset=PhysionetMI"])
    text = capsys.readouterr().out
    assert next(line for line in text.splitlines() if line.startswith("fmca")).split()[1] == "225"
    assert "congruence: Not estimated. The size of 'PhysionetMI' is not known" in text
    assert "eegfmri: Docker: no answer" in text
    assert "eegfmri: FreeSurfer licence: not found" in text
    assert not (repository / "downloads").exists()
