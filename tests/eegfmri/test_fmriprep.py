"""The real fmriprep-docker wrapper, run against a stand-in that records its arguments."""

import argparse
import json
import sys
from pathlib import Path

import pytest
from pydantic import ValidationError

from neurospd.core.errors import InputError
from neurospd.datasets.files.bold import Run
from neurospd.datasets.public.fmriprep import container_needs, preprocess_subject

STAND_IN = """\
import json, os, pathlib, sys

arguments, mode = sys.argv[1:], os.environ["STAND_IN_MODE"]
if arguments[0] == "version":
    print("27.0")
    sys.exit(mode == "stopped")
if arguments[0] == "images":
    print("" if mode == "no image" else "0123abcd")
elif arguments[0] == "exec":
    assert arguments[-4:] == ["cp", "-R", "/home/fmriprep/.cache/templateflow/.", "/copy"]
    copy = arguments[arguments.index("--bind") + 1].removesuffix(":/copy")
    pathlib.Path(copy, "tpl-MNI152NLin2009cAsym").mkdir()
    sys.exit(mode == "fails")
elif "--entrypoint=free" in arguments:
    print("Mem:", 2000 if mode == "small" else 16000)
else:
    with open(os.environ["STAND_IN_LOG"], "a") as log:
        print(json.dumps(arguments), file=log)
    if mode != "works":
        sys.exit(3 if mode == "fails" else 0)
    output = next(word for word in arguments if word.endswith(":/out")).removesuffix(":/out")
    folder = pathlib.Path(output, "sub-01", "func")
    folder.mkdir(parents=True)
    image = "space-MNI152NLin2009cAsym_desc-preproc_bold.nii.gz"
    for end in image, "desc-confounds_timeseries.tsv":
        (folder / f"sub-01_task-eoec_run-1_{end}").touch()
"""


def parse_as_fmriprep(arguments):
    """Accept only options that fMRIPrep's own parser (fmriprep/cli/parser.py) declares."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in ("bids_dir", "output_dir"):
        parser.add_argument(name)
    parser.add_argument("analysis_level", choices=["participant"])
    for option in ("--participant-label", "--output-spaces", "--ignore"):
        parser.add_argument(option, nargs="+")
    for names in (("-t", "--task-id"), ("-w", "--work-dir"), ("--fs-license-file",)):
        parser.add_argument(*names)
    parser.add_argument("--slice-time-ref", type=float)
    parser.add_argument("--random-seed", type=int)
    for switch in ("return-all-components", "skull-strip-fixed-seed", "notrack", "fs-no-reconall"):
        parser.add_argument(f"--{switch}", action="store_true")
    return parser.parse_args(arguments)


@pytest.fixture
def engine(tmp_path, monkeypatch):
    """Install the stand-ins and a licence; return a function that reads the recorded calls."""
    for name in ("docker", "apptainer"):
        (tmp_path / "bin" / name).write_text(f"#!{sys.executable} -S\n{STAND_IN}")
        (tmp_path / "bin" / name).chmod(0o755)
    (tmp_path / "licence.txt").write_text("stand-in")
    (log := tmp_path / "calls").touch()
    monkeypatch.setenv("FS_LICENSE", str(tmp_path / "licence.txt"))
    monkeypatch.setenv("STAND_IN_LOG", str(log))
    monkeypatch.setenv("STAND_IN_MODE", "works")
    monkeypatch.delenv("TEMPLATEFLOW_HOME", raising=False)
    return lambda: [json.loads(line) for line in log.read_text().splitlines()]


@pytest.fixture
def preprocess(tmp_path):
    bids = tmp_path / "my bids"
    for name in ("anat/sub-01_T1w.nii.gz", "func/sub-01_task-eoec_run-1_bold.nii.gz"):
        (bids / "sub-01" / name).parent.mkdir(parents=True)
        (bids / "sub-01" / name).touch()
    runs = [Run(bids / "sub-01/eeg/sub-01_task-eoec_run-1_eeg.vhdr")]
    return lambda settings: preprocess_subject(bids, runs, settings, tmp_path / "out")


@pytest.mark.parametrize("name", ["docker", "apptainer"])
def test_the_container_gets_the_papers_options(
    engine, preprocess, settings, change, tmp_path, name
):
    (sif := tmp_path / "fmriprep.sif").touch()
    image = "nipreps/fmriprep:25.2.7" if name == "docker" else str(sif)
    (bold,) = preprocess(change(settings.fmriprep, engine=name, image=image))
    assert bold.image.exists()
    (call,) = engine()
    outer, inner = call[: call.index(image)], parse_as_fmriprep(call[call.index(image) + 1 :])
    assert f"{tmp_path / 'my bids'}:/data:ro" in outer
    assert f"{tmp_path / 'licence.txt'}:/opt/freesurfer/license.txt:ro" in outer
    assert "-it" not in outer
    assert ("-u" if name == "docker" else "--cleanenv") in outer
    assert (inner.bids_dir, inner.output_dir, inner.work_dir) == ("/data", "/out", "/scratch")
    assert (inner.participant_label, inner.task_id) == (["01"], "eoec")
    assert inner.output_spaces == ["MNI152NLin2009cAsym"]
    assert (inner.ignore, inner.slice_time_ref) == (None, 0.5)
    assert inner.notrack and inner.return_all_components and inner.fs_no_reconall


def test_apptainer_is_given_the_images_templates_or_the_users(
    engine, preprocess, settings, change, tmp_path, monkeypatch
):
    def templates(image):
        (tmp_path / image).touch()
        preprocess(change(settings.fmriprep, engine="apptainer", image=str(tmp_path / image)))
        call = engine()[-1]
        inside = call[call.index("--env") + 1].removeprefix("TEMPLATEFLOW_HOME=")
        return Path(next(word for word in call if word.endswith(f":{inside}")).partition(":")[0])

    monkeypatch.setenv("STAND_IN_MODE", "fails")
    with pytest.raises(InputError, match=r"Could not copy the templates.*TEMPLATEFLOW_HOME"):
        templates("a.sif")
    monkeypatch.setenv("STAND_IN_MODE", "works")
    assert (templates("a.sif") / "tpl-MNI152NLin2009cAsym").is_dir()
    monkeypatch.setenv("TEMPLATEFLOW_HOME", str(tmp_path / "shared"))
    assert templates("b.sif") == tmp_path / "shared"


def test_it_runs_again_only_for_other_scans_or_settings(
    engine, preprocess, settings, change, tmp_path
):
    assert preprocess(settings.fmriprep) == preprocess(settings.fmriprep)
    assert len(engine()) == 1
    preprocess(change(settings.fmriprep, surfaces=True))
    assert "--fs-no-reconall" not in engine()[1]
    (tmp_path / "my bids/sub-01/anat/sub-01_T1w.nii.gz").write_text("another scan")
    preprocess(settings.fmriprep)
    assert len(engine()) == 3


@pytest.mark.parametrize(
    ("mode", "message"),
    [
        ("idle", "reported success without its outputs.* Run sub-01_task-eoec_run-1"),
        ("fails", "failed on subject 01 with status 3"),
        ("small", "8 GB of memory"),
        ("no image", "docker pull nipreps/fmriprep"),
        ("stopped", "Docker: no answer"),
    ],
)
def test_a_failure_is_explained_and_is_not_taken_for_a_result(
    engine, preprocess, settings, monkeypatch, mode, message
):
    monkeypatch.setenv("STAND_IN_MODE", mode)
    with pytest.raises(InputError, match=message):
        preprocess(settings.fmriprep)
    assert len(engine()) == (mode in ("idle", "fails"))
    monkeypatch.setenv("STAND_IN_MODE", "works")
    assert preprocess(settings.fmriprep)[0].confounds.exists()


def test_every_missing_need_is_listed(settings, change):
    def unmet(each):
        return [need.what.split()[0] for need in container_needs(each) if not need.met]

    assert unmet(settings.fmriprep) == ["Docker", "Image", "FreeSurfer"]
    assert unmet(change(settings.fmriprep, engine="apptainer")) == [
        "Apptainer",
        "Image",
        "FreeSurfer",
    ]


def test_a_subject_without_anatomy_starts_no_container(engine, preprocess, settings, tmp_path):
    (tmp_path / "my bids/sub-01/anat/sub-01_T1w.nii.gz").unlink()
    with pytest.raises(InputError, match="needs a T1w image"):
        preprocess(settings.fmriprep)
    assert not engine()


@pytest.mark.parametrize("image", ["nipreps/fmriprep", "nipreps/fmriprep:latest", "hub:5000/prep"])
def test_an_unpinned_image_is_refused(settings, change, image):
    with pytest.raises(ValidationError, match="pin the image"):
        change(settings.fmriprep, image=image)
