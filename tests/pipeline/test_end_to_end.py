"""Every stage at a tiny size, in a repository that `neurospd init` lays out from a wheel."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from neurospd.pipeline.replications import Replication
from neurospd.pipeline.repository import git
from tests.pipeline.lab import REPLICATION, write_recordings
from tests.pipeline.sizes import shrink

ROOT = Path(__file__).parents[2]
COMMANDS = Path(sys.executable).parent

pytestmark = [pytest.mark.pipeline, pytest.mark.xdist_group("pipeline")]


class Repository:
    def __init__(self, folder, installed):
        self.folder = folder
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NEUROSPD_", "DVC_"))}
        self.environment = inherited | {
            "PATH": f"{COMMANDS}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(installed),
            "DVC_SITE_CACHE_DIR": str(folder.parent / "site-cache"),
            "NEUROSPD_WORKERS": "1",
            **dict.fromkeys(["GIT_AUTHOR_NAME", "GIT_COMMITTER_NAME"], "test"),
            **dict.fromkeys(["GIT_AUTHOR_EMAIL", "GIT_COMMITTER_EMAIL"], "test@localhost"),
        }

    def run(self, *command, succeeds=True):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert (done.returncode == 0) == succeeds, done.stdout[-4000:]
        return done.stdout

    def results(self):
        files = [*self.folder.glob("metrics/**/*.*"), *self.folder.glob("plots/**/*.*")]
        named = {file.relative_to(self.folder).as_posix(): file.read_bytes() for file in files}
        return {name: content for name, content in named.items() if "/replications/" not in name}


def stages_run(output):
    return set(re.findall(r"Running stage '([^']+)'", output))


def stages_computed(output):
    """Leave out those that link to the user's data or code: DVC does not cache them."""
    linking = "acquire", "fmriprep", "decoding_prepare", "congruence_train_methods"
    return {name for name in stages_run(output) if not name.endswith(linking)}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A repository whose last commit holds a whole run."""
    base = tmp_path_factory.mktemp("lab")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps"]
    subprocess.run([*pip, "--no-build-isolation", "--target", base / "site", ROOT], check=True)
    repository = Repository(base / "my study", base / "site")
    repository.folder.mkdir()
    repository.run("python", "-m", "neurospd", "init", ".")
    shrink(repository.folder / "params.yaml")
    repository.run("dvc", "repro")
    repository.run("git", "add", "--all")
    repository.run("git", "commit", "--message", "Run at a tiny size")
    return repository


@pytest.fixture
def repository(finished):
    yield finished
    git(finished.folder, "reset", "--hard")


def test_a_second_run_does_nothing(repository):
    assert not stages_run(repository.run("dvc", "repro"))
    assert not git(repository.folder, "status", "--porcelain")


def test_the_run_writes_every_committed_result(repository):
    committed = git(ROOT, "ls-files", "metrics", "plots", ":!*/replications/*").decode().split()
    assert set(repository.results()) == set(committed)


def test_every_result_says_that_it_is_simulated(repository):
    assert not [name for name, data in repository.results().items() if b"simulated" not in data]


def test_the_report_is_whole_and_self_contained(repository):
    page = (repository.folder / "report.html").read_text(encoding="utf-8")
    names = repository.results()
    assert page.count("<img ") == sum(name.endswith(".png") for name in names)
    assert page.count('<table class="results">') == sum(name.endswith(".tex") for name in names)
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_the_same_seed_gives_the_same_bytes_with_more_workers(repository, monkeypatch):
    assert "Deleted 0" not in repository.run("python", "-m", "neurospd", "clear-folds")
    monkeypatch.setitem(repository.environment, "NEUROSPD_WORKERS", "2")
    trainings = {"congruence_train_networks", "congruence_train_tsmnet"}
    output = repository.run("dvc", "repro", "--force", "--single-item", *sorted(trainings))
    assert stages_run(output) == trainings
    assert not git(repository.folder, "diff", "dvc.lock")  # which holds each output's hash


def test_epsilon_reruns_deepgeocca_alone_in_a_copy_of_code_and_params(repository):
    # Breaks every stage that imports the installed package in place of the experiment's own.
    trap = Path(repository.environment["PYTHONPATH"], "neurospd", "geocca", "objectives.py")
    before, original = repository.results(), trap.read_bytes()
    trap.write_text("raise ImportError")
    try:
        output = repository.run("dvc", "exp", "run", "--temp", "-n", "wide", "-S", "loss.eps=0.3")
    finally:
        trap.write_bytes(original)
    assert repository.results() == before
    ran = stages_computed(output)
    assert {"geocca_simulation_train", "geocca_multiview_train", "eegfmri_deepgeocca"} <= ran
    assert not [n for n in ran if re.search("congruence|rvae|fmca|baseline|preprocess|clean", n)]

    comparison = repository.run("python", "-m", "neurospd", "compare", "HEAD", "wide")
    assert "loss.eps: null -> 0.3" in comparison
    assert "95 % interval" in comparison
    assert set(re.findall(r"metrics/(\w+)/scores", comparison)) == {"geocca"}
    changed = json.loads(repository.run("dvc", "metrics", "diff", "--json", "HEAD", "wide"))
    # Table 1 holds correlations. Accuracies over so few trials need not move.
    assert {"metrics/summary.json", "metrics/geocca/table1.json"} <= set(changed)


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("loss:\n  eps:", "loss:\n  eps: 1.5", "loss.eps: ε bounds a cosine"),
        ("\nseed:", "\nsede:", "mean 'seed'"),
    ],
)
def test_a_wrong_param_stops_the_run_before_any_work(repository, before, after, message):
    path = repository.folder / "params.yaml"
    path.write_text(path.read_text(encoding="utf-8").replace(before, after), encoding="utf-8")
    output = repository.run("dvc", "repro", succeeds=False)
    assert message in output
    assert "Traceback" not in output
    assert stages_run(output) == {"check_params"}
    git(repository.folder, "reset", "--hard")
    repository.run("dvc", "repro", "check_params")


def test_plots_render(repository):
    repository.run("dvc", "plots", "diff", "HEAD", "workspace")
    page = (repository.folder / "dvc_plots" / "index.html").read_text(encoding="utf-8")
    assert "vega" in page
    assert "<img" in page


def test_a_colleague_pulls_the_results_from_a_remote(repository, tmp_path):
    repository.run("dvc", "remote", "add", "--default", "--local", "lab", tmp_path / "remote")
    repository.run("dvc", "push")
    git(tmp_path, "clone", "--quiet", str(repository.folder), "clone")
    shutil.copy(repository.folder / ".dvc" / "config.local", tmp_path / "clone" / ".dvc")
    colleague = Repository(tmp_path / "clone", repository.environment["PYTHONPATH"])
    colleague.run("dvc", "pull")
    report = (colleague.folder / "report.html").read_bytes()
    assert report == (repository.folder / "report.html").read_bytes()
    assert not stages_computed(colleague.run("dvc", "repro"))


def test_a_replication_of_a_users_recordings_leaves_all_else_alone(repository, tmp_path):
    write_recordings(tmp_path / "lab")
    definition = REPLICATION + "  congruence.epochs.channels: null\n"
    (repository.folder / "replications" / "mine.yaml").write_text(definition)
    (repository.folder / "notes.txt").write_text("not committed")
    repository.environment["NEUROSPD_DATA"] = str(tmp_path)
    before, folder = repository.results(), repository.folder / "metrics" / "replications" / "mine"
    try:
        assert "congruence_tables" in stages_run(repository.run("make", "replicate", "NAME=mine"))
        assert repository.results() == before
        assert not git(repository.folder, "diff", "--name-only")
        table = json.loads((folder / "table2.json").read_bytes())
        assert table["about"]["data"] == "Our lab's trials"
        assert table["Mean"]["MDM"] > 80
        assert not [f.name for f in folder.iterdir() if str(tmp_path).encode() in f.read_bytes()]

        again = repository.run("make", "replicate", "NAME=mine")
        assert "Nothing has changed" in again
        assert not stages_run(again)
        assert (repository.folder / "notes.txt").read_text() == "not committed"
        assert not Replication.load(repository.folder, "mine").staleness()

        repository.run("git", "add", "metrics", "plots", "replications")
        repository.run("git", "commit", "--message", "Replicate")
        changed = definition + "  congruence.classifiers.svm_c: 1.0e-6\n"
        (repository.folder / "replications" / "mine.yaml").write_text(changed)
        stale = repository.run("python", "-m", "neurospd", "replicate", "--stale", succeeds=False)
        assert "mine: stale, by a change to params (congruence.classifiers" in stale
        (folder / "table2.json").write_text(json.dumps(table | {"Mean": {"MDM": 1}}))
        lines = (folder / "scores.csv").read_text().splitlines()
        halved = [re.sub(r",[\d.]+(,\w+)$", r",0.5\1", line) for line in lines]
        (folder / "scores.csv").write_text("\n".join(halved))
        moved = json.loads(repository.run("dvc", "metrics", "diff", "--json"))
        assert moved["metrics/replications/mine/table2.json"]["Mean.MDM"]["new"] == 1
        comparison = repository.run("python", "-m", "neurospd", "compare", "HEAD")
        assert "metrics/replications/mine/scores.csv. Data: Our lab's trials" in comparison
        assert "replications/mine.yaml: congruence.classifiers.svm_c" in comparison
    finally:
        del repository.environment["NEUROSPD_DATA"]
        git(repository.folder, "clean", "--force", "-d")
