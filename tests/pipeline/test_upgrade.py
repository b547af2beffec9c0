"""`neurospd upgrade`, on a repository that the first release's own `init` lays out."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from neurospd.cli import main
from neurospd.core.errors import InputError
from neurospd.core.params import Params
from neurospd.pipeline import params_upgrade
from neurospd.pipeline.parameters import load_parameters
from neurospd.pipeline.repository import git
from neurospd.pipeline.scaffold import template
from tools.supported import obstacle

ROOT = Path(__file__).parents[2]
EDITED = "src/neurospd/core/persistence.py"

pytestmark = pytest.mark.xdist_group("upgrade")


@pytest.fixture(scope="module")
def laid_out(tmp_path_factory):
    base = tmp_path_factory.mktemp("release")
    try:
        git(ROOT, "archive", "--output", str(base / "release.zip"), "3aaeaef")
    except InputError:
        pytest.skip("this clone lacks the history that holds the first release")
    shutil.unpack_archive(base / "release.zip", base / "release")
    command = [sys.executable, "-m", "neurospd", "init", base / "lab"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(base / "release/src")}, check=True)
    return base / "lab"


@pytest.fixture
def lab(laid_out, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(laid_out, tmp_path / "lab"))
    return Path.cwd()


def contents(folder):
    files = [file for file in folder.rglob("*") if file.is_file() and ".git" not in file.parts]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def append(name, text):
    Path(name).write_text(Path(name).read_text("utf-8") + text, "utf-8")


def test_values_comments_results_and_edits_survive(lab, capsys):
    text = Path("params.yaml").read_text("utf-8").replace("\nseed: 0", "\n# lucky\nseed: 7")
    Path("params.yaml").write_text(text, "utf-8")
    append(".gitignore", "/secret/\n")
    append(".dvc/config", "    remote = lab\n")
    own = {"metrics/rvae/table4_2.json": b"{}", "dvc.lock": b"schema: '2.0'", "stages/mine.py": b""}
    for name, content in own.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)
    meaning = load_parameters("params.yaml")

    main(["upgrade"])
    assert "gains:\n  recordings" in capsys.readouterr().out
    assert load_parameters("params.yaml") == meaning
    assert not Params.load("params.yaml").filled
    lines = iter(Path("params.yaml").read_text("utf-8").splitlines())
    assert all(line in lines for line in text.splitlines())
    after, new = contents(lab), template()
    assert {b"/secret/", b"/.replications/"} <= set(after[".gitignore"].splitlines())
    assert after[".dvc/config"].endswith(b"remote = lab\n")
    differing = {name for name in {*after, *new} if after.get(name) != new.get(name)}
    assert differing == {*own, "params.yaml", ".gitignore", ".dvc/config", ".neurospd.json"}
    assert all(after[name] == content for name, content in own.items())
    assert not (lab / "src/neurospd/report/rvae").exists()

    main(["upgrade"])
    assert "up to date" in capsys.readouterr().out


def test_a_dry_run_shows_the_changes_and_makes_none(lab, capsys):
    before = contents(lab)
    main(["upgrade", "--dry-run"])
    assert "update  dvc.yaml" in capsys.readouterr().out
    assert contents(lab) == before


def test_a_file_that_the_user_changed_is_never_overwritten(lab):
    append(EDITED, "# mine\n")
    before = contents(lab)
    with pytest.raises(SystemExit, match=f"overwrite your edits to {EDITED}"):
        main(["upgrade"])
    assert contents(lab) == before
    main(["upgrade", "--keep-mine"])
    after = contents(lab)
    assert (after[EDITED], after[f"{EDITED}.new"]) == (before[EDITED], template()[EDITED])
    assert after["dvc.yaml"] == template()["dvc.yaml"]


def test_a_new_repository_is_up_to_date_and_a_clone_is_sent_to_git(tmp_path, monkeypatch, capsys):
    main(["init", str(tmp_path / "lab")])
    monkeypatch.chdir(tmp_path / "lab")
    main(["upgrade"])
    assert "up to date" in capsys.readouterr().out
    monkeypatch.chdir(ROOT)
    with pytest.raises(SystemExit, match="git pull"):
        main(["upgrade"])


def test_a_newer_key_gets_the_value_that_keeps_the_meaning(monkeypatch):
    monkeypatch.setattr("neurospd.core.params.added_params", lambda: {"a.c": 1, "z.c": 1})
    monkeypatch.setattr(params_upgrade, "added_params", lambda: {"a.c": 1, "z.c": 1})
    model = "a:\n  b: [0]\n  c: 5  # why\nz:\n  b: 0\n  c: 5\n"
    old = "a:\n    b:\n    - 2\n\n# next\nz: {b: 0}\n"
    expected = "a:\n    b:\n    - 2\n    c: 1  # why\n\n# next\nz: {b: 0}\n"
    assert params_upgrade.add_missing_keys(old, model) == (expected, ["a.c"])


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        (("Darwin", "x86_64", "14.1", (3, 12)), "Intel Macs"),
        (("Darwin", "arm64", "13.6", (3, 12)), "macOS 14"),
        (("Linux", "x86_64", "", (3, 10)), "Python 3.11"),
    ],
)
def test_a_platform_without_torch_is_told_so(facts, words):
    assert words in obstacle(*facts)
    assert not obstacle("Darwin", "arm64", "15.0", (3, 11))
    assert not obstacle("Windows", "AMD64", "", (3, 11))
