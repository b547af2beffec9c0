"""dvc.yaml and dvc.lock against the code and the params."""

import json
import shutil
from pathlib import Path

import networkx
import pytest
from dvc.repo import Repo

from neurospd.core.params import Params
from neurospd.pipeline.replications import EXPERIMENTS
from neurospd.pipeline.repository import script_of
from stages import check_code
from stages.shared_code import files_of, require_current
from tools.dependencies import PASSED_ON, rewrite

ROOT = Path(__file__).parents[2]
REMEDY = "Run: python -m tools.dependencies"


@pytest.fixture(autouse=True)
def in_the_repository(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture(scope="module")
def params():
    return Params.load(ROOT / "params.yaml")


@pytest.fixture(scope="module")
def index():
    with Repo(str(ROOT)) as repository:
        yield repository.index


def test_each_stage_declares_the_code_and_params_that_it_uses(params):
    text = (ROOT / "dvc.yaml").read_text(encoding="utf-8")
    assert text == rewrite(text, params), REMEDY
    assert text.count("\n") <= 1100


def users_of(index, file):
    return {
        stage.name
        for stage in index.stages
        if any(Path("src/neurospd", file).is_relative_to(each.def_path) for each in stage.deps)
    }


def test_an_edit_of_a_file_with_few_users_touches_only_those(index):
    assert users_of(index, "datasets/public/fmriprep.py") == {"eegfmri_acquire", "eegfmri_fmriprep"}


@pytest.fixture
def checked_copy(tmp_path, monkeypatch):
    """A copy of the pipeline in which check_code has run."""
    for name in ("src", "stages"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "dvc.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)
    check_code.main()


def checksums():
    return {file.stem: file.read_bytes() for file in Path("data/code").iterdir()}


def test_an_edit_of_a_shared_file_reaches_the_stages_that_use_it_and_no_others(index, checked_copy):
    before = checksums()
    with Path("src/neurospd/report/table_writer.py").open("a") as file:
        file.write("# edited")
    require_current("rvae.train")
    with pytest.raises(SystemExit, match=r"table_writer\.py has changed.*--force check_code"):
        require_current("rvae.tables")

    assert users_of(index, "report/table_writer.py") == {"check_code"}
    check_code.main()
    changed = {name for name, content in checksums().items() if content != before[name]}
    assert changed == {"report", *(f"{experiment}.tables" for experiment in EXPERIMENTS)}
    require_current("rvae.tables")


def test_each_file_that_a_stage_uses_is_listed_or_has_its_checksum_handed_on(index, checked_copy):
    for stage in index.stages:
        deps = [Path(each.def_path) for each in stage.deps]
        handed = [json.loads(p.read_bytes())["files"] for p in deps if p.parent.name == "code"]
        covered = {*deps, *(Path(file) for files in handed for file in files)}
        used = files_of(script_of(stage.cmd)[0])
        assert Path("src/neurospd/core/added_params.yaml") in used
        assert not [file for file in used if covered.isdisjoint([file, *file.parents])], stage.name
    assert Path("src/neurospd/report/page.html") in files_of("stages.report")


def test_every_experiment_has_the_same_files():
    names = "settings data methods folds statistics claims tables figures cost __init__"
    for experiment in EXPERIMENTS:
        found = {path.stem for path in (ROOT / "src/neurospd/studies" / experiment).iterdir()}
        assert found - {"__pycache__"} == set(names.split()), experiment


def leaves(tree, prefix=""):
    for key, value in tree.items():
        yield from leaves(value, f"{prefix}{key}.") if isinstance(value, dict) else [prefix + key]


def keys_of(stage):
    passed_on = [Path(each.def_path).stem for each in stage.deps if PASSED_ON in each.def_path]
    return [key for dependency in stage.params for key in dependency.params] + passed_on


def test_every_param_that_changes_a_result_has_a_stage(index, params):
    read = tuple(f"{key}." for stage in index.stages for key in keys_of(stage))
    unread = {key for key in leaves(params.tree) if not f"{key}.".startswith(read)}
    running = {"workers", "device", "scheduler", "patience", "keep_going"}
    assert unread == {"version", *(f"runtime.{key}" for key in running)}


def test_no_work_starts_before_the_params_are_checked(index):
    first = {stage.name for stage in index.graph if not index.graph.out_degree(stage)}
    assert first == {"check_code"}
    checking = next(stage for stage in index.stages if stage.name == "check_params")
    assert len(networkx.ancestors(index.graph, checking)) == len(index.stages) - 2


def test_only_the_training_of_deepgeocca_reads_epsilon(index):
    readers = [stage.name for stage in index.stages if {"loss", "loss.eps"} & {*keys_of(stage)}]
    assert readers == ["geocca_simulation_train", "geocca_multiview_train", "eegfmri_deepgeocca"]


def test_the_lock_file_is_that_of_this_code_and_these_params(index):
    """Needs no DVC cache: it checks the commands and all that git tracks."""
    tracked = ("src/", "stages/", "metrics/", "plots/", "data/published", "params.yaml")
    stale = {}
    for stage in index.stages:
        files = [file for file in (*stage.deps, *stage.outs) if file.def_path.startswith(tracked)]
        changes = [change for file in files if (change := file.workspace_status())]
        if changes or stage.cmd_changed:
            stale[stage.name] = changes or "its command"
    assert not stale, "Run `make repro`, and commit dvc.lock, metrics/ and plots/."
