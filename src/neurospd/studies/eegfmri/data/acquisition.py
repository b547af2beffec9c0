"""Turning the parameters into a `Source`."""

from dataclasses import replace
from pathlib import Path

from neurospd.core.errors import InputError, suggest
from neurospd.core.files import atomic_path
from neurospd.core.hashing import fingerprint
from neurospd.core.origin import Declaration, Origin
from neurospd.core.settings import SourceKind
from neurospd.datasets.files.bold import find_bold, find_runs, find_scans
from neurospd.datasets.files.locations import is_path, link_files
from neurospd.datasets.public import van_der_meer as public
from neurospd.datasets.public.atlas import find_atlas, read_atlas
from neurospd.datasets.public.conversion import convert
from neurospd.datasets.public.download import write_checksums
from neurospd.datasets.public.fmriprep import existing_derivatives, locate_folder, needs
from neurospd.datasets.public.requirements import require
from neurospd.datasets.simulated.eegfmri import simulate_dataset
from neurospd.datasets.simultaneous import Source
from neurospd.datasets.simultaneous_settings import SimulationSettings, SourceSettings


def acquire(
    settings: SourceSettings,
    kind: SourceKind,
    simulation: SimulationSettings,
    seed: int,
    folder: Path,
    declaration: Declaration | None = None,
) -> Source:
    """Write ``folder``: the stand-in itself, or the checksums of real files that stay outside."""
    own = is_path(settings.dataset)
    if not own and settings.dataset != public.NAME:
        raise InputError(
            f"geocca.eegfmri.dataset is {settings.dataset!r}, neither the path of a BIDS folder "
            f"nor a known set. {suggest(settings.dataset, [public.NAME])}"
        )
    with atomic_path(folder) as draft:
        if own or kind == "public":
            real = _real(settings, draft)
            replace(real, origin=real.origin.declared(declaration)).save(draft)
        else:
            _simulated(settings, simulation, seed, draft).save(draft)
    return Source.load(folder)


def _simulated(
    settings: SourceSettings, simulation: SimulationSettings, seed: int, folder: Path
) -> Source:
    bids, derivatives, maps = simulate_dataset(folder / "bids", simulation, seed)
    runs = find_runs(bids, settings.task, settings.subjects)
    identity = fingerprint(simulation, seed, [run.name for run in runs])
    origin = Origin(public.NAME, "simulated")
    return Source(origin, bids, derivatives, read_atlas(maps), tuple(runs), identity)


def _real(settings: SourceSettings, folder: Path) -> Source:
    require(needs(settings))
    atlas = find_atlas(settings.atlas)
    if is_path(settings.dataset):
        bids = locate_folder(settings.dataset, "dataset")
        origin = Origin(bids.name, "own")
    else:
        archives = locate_folder(settings.archives, "archives") if settings.archives else None
        folders = {n: public.obtain(n, archives) for n in public.subject_numbers(settings.subjects)}
        bids = convert(folders, public.storage(), settings.slice_order)
        origin = Origin(public.NAME, "public")
    runs = find_runs(bids, settings.task, settings.subjects)
    derivatives = existing_derivatives(settings)
    files = [file for run in runs for file in run.files]
    for run in runs:
        files += find_bold(derivatives, run).files if derivatives else find_scans(bids, run)
    checksums = write_checksums(files, bids, folder / "checksums.sha256")
    link_files([*files, atlas.maps], folder / "links")
    identity = fingerprint(sorted(checksums.values()))
    return Source(origin, bids, derivatives, atlas, tuple(runs), identity)
