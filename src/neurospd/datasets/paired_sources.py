"""Pairs of EEG and EMG from Jeong 2020, its stand-in or a manifest, as one kind of source."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from neurospd.core.errors import InputError, suggest
from neurospd.core.files import atomic_path, require_known_version, write_json
from neurospd.core.hashing import fingerprint
from neurospd.core.origin import Declaration, Origin
from neurospd.core.settings import SourceKind
from neurospd.datasets import jeong
from neurospd.datasets.files.jeong import BrainVisionPairs, Run, check_runs, find_runs
from neurospd.datasets.files.locations import is_path, link_files, locate
from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.datasets.public.download import checksums_of, save_checksums
from neurospd.datasets.public.jeong import mirror_folder, obtain
from neurospd.datasets.settings import ReadingSettings
from neurospd.datasets.simulated.eegemg import SimulatedPairs
from neurospd.datasets.sources import Source, acquire, open_source

_DESCRIPTION, _VERSION = "jeong.json", 1


def acquire_pairs(
    dataset: str,
    source: SourceKind,
    simulation: PairSimulationSettings,
    seed: int,
    folder: Path,
    subjects: Sequence[int] | None = None,
    declaration: Declaration | None = None,
    reading: ReadingSettings | None = None,
) -> Source:
    """Make paired data ready for use without a network, and describe them in ``folder``.

    ``dataset`` is ``Jeong2020``, a folder of its original files, or a manifest with a ``paired``
    column. ``subjects`` limits the real Jeong 2020 to these numbers.
    """
    if is_path(dataset) and locate(dataset).is_dir():
        _describe_runs(locate(dataset), find_runs(locate(dataset)), subjects, folder, watch=True)
    elif is_path(dataset):
        if not acquire(
            dataset, source, simulation, seed, folder, declaration=declaration, reading=reading
        ).has_pairs:
            raise InputError(
                f"{dataset} names no second modality. Add the column `paired`, with the EMG file "
                "of each row."
            )
    elif dataset != jeong.NAME:
        raise InputError(
            f"fmca.dataset is {dataset!r}. {suggest(dataset, [jeong.NAME])} For your own files, "
            "give the path of a manifest; for the original files, that of their folder."
        )
    elif source == "public":
        numbers = subjects or range(1, jeong.SUBJECTS + 1)
        runs = [run for number in sorted(numbers) for run in find_runs(obtain(number))]
        _describe_runs(mirror_folder(), runs, numbers, folder, watch=False)
    else:
        with atomic_path(folder) as draft:
            _describe(draft, "simulated", {"settings": simulation.model_dump(), "seed": seed})
    return open_pairs(folder)


def open_pairs(folder: Path) -> Source:
    """Open the data that `acquire_pairs` described in ``folder``."""
    path = folder / _DESCRIPTION
    if not path.exists():
        return open_source(folder)
    stored = json.loads(path.read_text(encoding="utf-8"))
    require_known_version(path, stored["version"], _VERSION)
    origin = Origin.load(folder / "origin.json")
    if origin.simulated:
        simulated = SimulatedPairs(PairSimulationSettings(**stored["settings"]), stored["seed"])
        return Source(origin, fingerprint(simulated.settings, simulated.seed), True, simulated)
    runs = tuple(Run(**run) for run in stored["runs"])
    return Source(origin, stored["fingerprint"], True, BrainVisionPairs(runs))


def _describe_runs(
    root: Path, found: Sequence[Run], subjects: Sequence[int] | None, folder: Path, watch: bool
) -> None:
    runs = [run for run in found if subjects is None or int(run.subject) in subjects]
    absent = sorted(set(subjects or ()) - {int(run.subject) for run in runs})
    if absent or not runs:
        raise InputError(
            f"{root} holds no file named like session1_sub{(absent or [1])[0]}_reaching_realMove"
            ".vhdr. Give the folder of Jeong 2020's BrainVision files, or a manifest's path."
        )
    check_runs(runs)
    files = [file for run in runs for file in run.files]
    checksums = checksums_of(files, root)
    identity = fingerprint(sorted(checksums.values()))
    with atomic_path(folder) as draft:
        _describe(draft, "public", {"runs": list(map(asdict, runs)), "fingerprint": identity})
        save_checksums(checksums, draft / "checksums.sha256")
        if watch:
            link_files(files, draft / "files")


def _describe(folder: Path, kind: SourceKind, content: dict[str, Any]) -> None:
    write_json(folder / _DESCRIPTION, {"version": _VERSION, **content})
    Origin(jeong.NAME, kind).save(folder / "origin.json")
