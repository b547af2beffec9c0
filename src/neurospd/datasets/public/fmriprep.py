"""Running fMRIPrep in a container, one subject at a time."""

import logging
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from neurospd.core.errors import InputError
from neurospd.core.files import atomic_path, sha256
from neurospd.core.hashing import fingerprint
from neurospd.datasets.files.bids import entities
from neurospd.datasets.files.bold import (
    SPACE,
    Bold,
    Run,
    describe_found,
    find_bold,
    find_runs,
    find_scans,
    read_sidecar,
)
from neurospd.datasets.files.locations import is_path, locate
from neurospd.datasets.public import van_der_meer as public
from neurospd.datasets.public.requirements import Need, disk_need, package_need, require
from neurospd.datasets.simultaneous_settings import FmriprepSettings, SourceSettings

logger = logging.getLogger(__name__)

_LICENCE_IN_CONTAINER = "/opt/freesurfer/license.txt"
_TEMPLATES_IN_IMAGE = "/home/fmriprep/.cache/templateflow"
_OTHERWISE = "or give fMRIPrep's outputs as geocca.eegfmri.derivatives."


def container_needs(settings: FmriprepSettings) -> list[Need]:
    """Check for the engine, the image and FreeSurfer's licence."""
    licence = _licence()
    register = "Register with FreeSurfer (it is free), and set FS_LICENSE to the file's path."
    engine = _docker_needs if settings.engine == "docker" else _apptainer_needs
    return [
        *engine(settings.image),
        _need("FreeSurfer licence", licence is not None, f"not found. {register}"),
    ]


def preprocess_subject(
    bids: Path, runs: Sequence[Run], settings: FmriprepSettings, parent: Path
) -> list[Bold]:
    """Return the outputs for one subject's runs, running fMRIPrep unless they are in ``parent``.

    A subject's folder is named by a hash of its scans and the settings, and gets that name only
    once every output is there. An interrupted run resumes from its working folder.
    """
    subject = runs[0].subject
    inputs = _inputs(bids, runs)
    flags = forwarded_flags(runs, settings)
    key = fingerprint(settings.image, flags, [(file.name, sha256(file)) for file in inputs])
    finished = parent / f"sub-{subject}-{key}"
    if not finished.exists():
        require(container_needs(settings))
        draft, work = (finished.with_suffix(end) for end in (".unfinished", ".work"))
        for folder in (draft, work):
            folder.mkdir(parents=True, exist_ok=True)
        command = [*_launcher(bids.absolute(), draft, work, settings), *flags]
        logger.info("Subject %s: %s", subject, shlex.join(command))
        # The wrapper asks before it runs with too little memory, and takes "no" for a success.
        if status := subprocess.run(command, input=b"no\n").returncode:
            raise InputError(
                f"fMRIPrep failed on subject {subject} with status {status}. See its messages "
                f"above and its logs in {draft}."
            )
        try:
            for run in runs:
                find_bold(draft, run)
        except InputError as error:
            raise InputError(
                "fMRIPrep reported success without its outputs, as it does when Docker has less "
                f"than 8 GB of memory. {error}"
            ) from None
        draft.rename(finished)
        shutil.rmtree(work, ignore_errors=True)
    outputs = [find_bold(finished, run) for run in runs]
    for run, bold in zip(runs, outputs, strict=True):
        if not read_sidecar(bold.image).get("SliceTimingCorrected"):
            logger.warning("Run %s had no slice-time correction: give SliceTiming.", run.name)
    return outputs


def forwarded_flags(runs: Sequence[Run], settings: FmriprepSettings) -> list[str]:
    """Return fMRIPrep's own options. It corrects slice times whenever a sidecar gives them."""
    tasks = {entities(run.name)["task"] for run in runs}
    return [
        *("--participant-label", runs[0].subject),
        *(("--task-id", *tasks) if len(tasks) == 1 else ()),
        *("--output-spaces", SPACE),
        *("--slice-time-ref", "0.5"),
        "--return-all-components",  # or fewer than five may be kept
        *("--random-seed", "1"),
        "--skull-strip-fixed-seed",
        "--notrack",
        *(() if settings.surfaces else ("--fs-no-reconall",)),
    ]


def _launcher(bids: Path, output: Path, work: Path, settings: FmriprepSettings) -> list[str]:
    if settings.engine == "docker":
        user = ("--user", f"{os.getuid()}:{os.getgid()}") if hasattr(os, "getuid") else ()
        return [
            *(sys.executable, "-m", "fmriprep_docker", str(bids), str(output), "participant"),
            *("--image", settings.image, "--no-tty", *user),
            *("--work-dir", str(work), "--fs-license-file", str(_licence())),
        ]
    mounts = [f"{bids}:/data:ro", f"{output}:/out", f"{work}:/scratch"]
    mounts.append(f"{_licence()}:{_LICENCE_IN_CONTAINER}:ro")
    mounts.append(f"{_templates(settings.image)}:/templateflow")
    return [
        *("apptainer", "run", "--cleanenv", "--env", "TEMPLATEFLOW_HOME=/templateflow"),
        *(word for mount in mounts for word in ("--bind", mount)),
        *(str(Path(settings.image).expanduser()), "/data", "/out", "participant"),
        *("--work-dir", "/scratch", "--fs-license-file", _LICENCE_IN_CONTAINER),
    ]


def _templates(image: str) -> Path:
    """Return a writable folder of templates: the user's, or else a copy of the image's.

    The image keeps its own under its home folder, which Apptainer replaces with the user's.
    """
    if named := os.environ.get("TEMPLATEFLOW_HOME"):
        folder = Path(named).expanduser().absolute()
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    file = Path(image).expanduser()
    folder = public.storage() / f"templateflow-{file.stem}"
    if not folder.exists():
        with atomic_path(folder) as draft:
            draft.mkdir()
            enter = ["apptainer", "exec", "--containall", "--bind", f"{draft}:/copy", str(file)]
            if subprocess.run([*enter, "cp", "-R", f"{_TEMPLATES_IN_IMAGE}/.", "/copy"]).returncode:
                raise InputError(
                    f"Could not copy the templates from {_TEMPLATES_IN_IMAGE} in {image}. Set "
                    "TEMPLATEFLOW_HOME to a folder: fMRIPrep downloads what it lacks there."
                )
    return folder


def _inputs(bids: Path, runs: Sequence[Run]) -> list[Path]:
    folder = bids / f"sub-{runs[0].subject}"
    lacking = [f"a BOLD image of run {run.name}" for run in runs if not find_scans(bids, run)]
    if lacking := lacking + ([] if any(folder.rglob("*_T1w.nii*")) else ["a T1w image"]):
        raise InputError(
            f"fMRIPrep needs {' and '.join(lacking)}. Add what is missing, {_OTHERWISE} "
            f"{describe_found(folder)}"
        )
    scans = [file for file in folder.rglob("*") if file.parent.name in ("anat", "func", "fmap")]
    return sorted([*filter(Path.is_file, scans), *bids.glob("*_bold.json")])


def _docker_needs(image: str) -> list[Need]:
    running = _docker("version") is not None
    present = running and bool(_docker("images", "-q", image))
    return [
        package_need("fmriprep_docker", "running fMRIPrep", "public"),
        _need("Docker", running, f"no answer. Start it, choose the engine apptainer, {_OTHERWISE}"),
        _need(f"Image {image}", present, f"not found. Run: docker pull {image}"),
    ]


def _apptainer_needs(image: str) -> list[Need]:
    build = "Run: apptainer build fmriprep.sif docker://nipreps/fmriprep:<release>"
    return [
        _need("Apptainer", bool(shutil.which("apptainer")), f"not found. Install it, {_OTHERWISE}"),
        _need(
            f"Image {image}",
            Path(image).expanduser().exists(),
            f"no such file. {build}, and set geocca.eegfmri.fmriprep.image to its path.",
        ),
    ]


def _docker(*arguments: str) -> bytes | None:
    """Return what a Docker command prints, or None if it fails."""
    try:
        return subprocess.run(
            ["docker", *arguments], capture_output=True, check=True, timeout=60
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return None


def _licence() -> Path | None:
    named, home = os.environ.get("FS_LICENSE"), os.environ.get("FREESURFER_HOME")
    path = Path(named or Path(home or "", "license.txt")).expanduser().absolute()
    return path if (named or home) and path.is_file() and path.stat().st_size else None


def _need(what: str, met: bool, remedy: str) -> Need:
    return Need(what, met, "found." if met else remedy)


# Estimates: the archives' sizes are not published.
_GIGABYTES_RAW, _GIGABYTES_OUTPUT, _GIGABYTES_WORK = 4.0, 1.5, 15.0
_PACKED_SHARE = 1 / 3  # the rest is the archive's content, and that again as BIDS


def needs(settings: SourceSettings) -> list[Need]:
    """Return the disk space and, unless fMRIPrep has been run, the engine, image and licence."""
    if is_path(settings.dataset):
        runs = find_runs(locate(settings.dataset), settings.task, settings.subjects)
        subjects, gigabytes = len({run.subject for run in runs}), 0.0
    else:
        names = [public.SUBJECTS[number] for number in public.subject_numbers(settings.subjects)]
        absent = [name for name in names if not (public.storage() / "unpacked" / name).exists()]
        subjects, gigabytes = len(names), _GIGABYTES_RAW * len(absent)
    container, download = [], _PACKED_SHARE * gigabytes
    if existing_derivatives(settings) is None:
        container = container_needs(settings.fmriprep)
        gigabytes += _GIGABYTES_WORK + _GIGABYTES_OUTPUT * subjects
    disk = disk_need(f"Disk for {settings.dataset}", public.storage(), gigabytes, download)
    return [disk, *container]


def existing_derivatives(settings: SourceSettings) -> Path | None:
    """Return the named folder of fMRIPrep's outputs, or else the one inside a user's folder."""
    if settings.derivatives is not None:
        folder = locate_folder(settings.derivatives, "derivatives")
        # Releases before 21 put their outputs one level down.
        return folder / "fmriprep" if (folder / "fmriprep").is_dir() else folder
    if not is_path(settings.dataset):
        return None
    inside = locate(settings.dataset) / "derivatives" / "fmriprep"
    return inside if inside.is_dir() else None


def locate_folder(path: str, parameter: str) -> Path:
    """Return the absolute path of the folder that a parameter names."""
    try:
        if (folder := locate(path)).is_dir():
            return folder
    except InputError:
        pass
    raise InputError(f"geocca.eegfmri.{parameter} is {path!r}, which is no folder. Check the path.")
