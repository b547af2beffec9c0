import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from neurospd.cli import main
from neurospd.pipeline.repository import git
from neurospd.pipeline.scaffold import TEMPLATE

ROOT = Path(__file__).parents[2]


def test_help_imports_no_scientific_library(child_environment):
    command = [sys.executable, "-X", "importtime", "-m", "neurospd", "--help"]
    done = subprocess.run(command, env=child_environment, capture_output=True, text=True)
    assert "compare" in done.stdout
    assert "numpy" not in done.stderr


def test_init_commits_the_pipeline_of_this_checkout(tmp_path):
    main(["init", str(tmp_path / "new" / "lab")])
    lab = tmp_path / "new" / "lab"
    assert git(lab, "show", "HEAD:dvc.yaml") == (ROOT / "dvc.yaml").read_bytes()
    assert not git(lab, "status", "--porcelain", "--ignored")


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(SystemExit, match="not an empty folder"):
        main(["init", str(tmp_path)])
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_the_wheel_carries_what_init_lays_out():
    build = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
    assert sorted(build["targets"]["wheel"]["force-include"]) == sorted(TEMPLATE)


def test_commands_outside_a_repository_say_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="not in an experiment repository"):
        main(["clear-folds"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_check_validates_params(tmp_path, capsys, encoding):
    text, path = (ROOT / "params.yaml").read_text(encoding="utf-8"), tmp_path / "params.yaml"
    path.write_text(text, encoding=encoding, newline="\r\n")
    main(["check", str(path)])
    assert "is valid" in capsys.readouterr().out
    path.write_text(text.replace("version: 1", "version: 2", 1), encoding=encoding)
    with pytest.raises(SystemExit, match="Upgrade neurospd"):
        main(["check", str(path)])


def test_check_summarises_real_recordings(real_data, capsys):
    main(["check", str(real_data / "ssvep_exo" / "recordings.csv")])
    assert "256" in capsys.readouterr().out


def test_check_fails_on_a_problem_and_names_it(tmp_path, capsys):
    (tmp_path / "recordings.csv").write_text("path,subject\na.edf,01\nb.edf,02\n")
    with pytest.raises(SystemExit, match="1"):
        main(["check", str(tmp_path / "recordings.csv")])
    output = capsys.readouterr().out
    assert "a.edf" in output
    assert "b.edf" in output


def test_preflight_lists_what_is_missing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.delenv("FS_LICENSE", raising=False)
    with pytest.raises(SystemExit, match="1"):
        main(["preflight"])
    lines = capsys.readouterr().out.splitlines()
    assert any("MISSING" in line and "FreeSurfer" in line for line in lines)
    assert any("BNCI2014_001" in line and "GB" in line for line in lines)


def test_a_reader_that_stops_early_causes_no_message(child_environment):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "neurospd", "replicate"]
    done = subprocess.run(
        command, cwd=ROOT, env=child_environment, stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")
