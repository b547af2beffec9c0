"""One interface to public sets, their stand-ins and a user's own files."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from neurospd.core.errors import InputError, suggest
from neurospd.core.files import atomic_path, write_json
from neurospd.core.hashing import fingerprint
from neurospd.core.origin import Declaration, Origin
from neurospd.core.settings import SourceKind
from neurospd.datasets.catalog import LAYOUTS
from neurospd.datasets.collection import Collection
from neurospd.datasets.files.locations import is_path, link_files
from neurospd.datasets.files.manifest import name_key
from neurospd.datasets.public.download import save_checksums
from neurospd.datasets.public.moabb_sets import PublicSet
from neurospd.datasets.recordings import Recording
from neurospd.datasets.settings import ReadingSettings, SimulationSettings
from neurospd.datasets.simulated.motor_imagery import SimulatedSet

_VERSION = 1
FIRST_SESSION = "first"


class Reader(Protocol):
    """What a kind of source must provide."""

    @property
    def subjects(self) -> tuple[str, ...]:
        """The subjects, in a fixed order."""

    def sessions(self, subject: str) -> tuple[str, ...]:
        """Return the sessions of one subject, without reading signals."""

    def read(self, subject: str, sessions: Sequence[str], paired: bool) -> Iterator[Recording]:
        """Yield the recordings of these sessions of one subject."""


@dataclass(frozen=True, repr=False)
class Source:
    """A data set that is read one subject at a time.

    `load_manifest`, `acquire` and `open_source` make one.

    Parameters
    ----------
    origin : Origin
        Its name, and whether it is simulated, public or a user's own.
    fingerprint : str
        Changes when the data change, but not when they move to another folder or machine.
    has_pairs : bool
        Whether every file has a ``paired`` file of a second modality.
    reader : Reader
        What lists its subjects and sessions, and reads its recordings.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from neurospd.datasets import SimulationSettings, acquire
    >>> size = SimulationSettings(subjects=2, trials=3, rate=64)
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source = acquire("BNCI2014_004", "simulated", size, 0, Path(scratch, "set"))
    >>> source.subjects, source.sessions("01", ["first"])
    (('01', '02'), ('0train',))
    """

    origin: Origin
    fingerprint: str
    has_pairs: bool
    reader: Reader

    def __repr__(self) -> str:
        return f"<Source: {self.origin.name} ({self.origin.kind}), {len(self.subjects)} subjects>"

    @property
    def subjects(self) -> tuple[str, ...]:
        """The subjects, in a fixed order."""
        return self.reader.subjects

    def sessions(self, subject: str, wanted: Sequence[str] | None = None) -> tuple[str, ...]:
        """Return the sessions of one subject, in order.

        Parameters
        ----------
        subject : str
            One of ``subjects``.
        wanted : sequence of str or None
            Keep only these. The name ``"first"`` means the subject's first session.

        Returns
        -------
        tuple of str
        """
        if subject not in self.subjects:
            raise InputError(
                f"{self.origin.name} has no subject {subject!r}. "
                f"{suggest(str(subject), self.subjects)}"
            )
        return self.reader.sessions(subject) if wanted is None else self._choose(subject, wanted)

    def recordings(
        self, subject: str, sessions: Sequence[str] | None = None, paired: bool = False
    ) -> Iterator[Recording]:
        """Yield one subject's unfiltered recordings, one file or run at a time.

        Parameters
        ----------
        subject : str
            One of ``subjects``.
        sessions : sequence of str or None
            Read only those of these that the subject has; ``"first"`` is the first.
        paired : bool
            Whether to read the second modality.

        Returns
        -------
        iterator of Recording
        """
        if paired and not self.has_pairs:
            raise InputError(
                f"{self.origin.name} has no second modality. "
                "Use a manifest whose `paired` column names a file in every row."
            )
        return self.reader.read(subject, self.sessions(subject, sessions), paired)

    def _choose(self, subject: str, wanted: Sequence[str]) -> tuple[str, ...]:
        present = self.sessions(subject)
        # By key, since YAML reads the session 01 as the number 1.
        known = {
            name_key(name): name for other in self.subjects for name in self.reader.sessions(other)
        }
        known.setdefault(FIRST_SESSION, present[0])
        if unknown := [name for name in wanted if name_key(name) not in known]:
            raise InputError(
                f"{self.origin.name} has no session {unknown[0]!r}. Set `sessions` to null for "
                f"all, or choose from: {', '.join(sorted({FIRST_SESSION, *known.values()}))}."
            )
        names = {known[name_key(name)] for name in wanted}
        if names.isdisjoint(present):
            raise InputError(
                f"Subject {subject} has only the sessions {', '.join(present)}. "
                "Add one of them to `sessions`, or set it to null for all."
            )
        return tuple(session for session in present if session in names)


def load_manifest(path: str | Path, **reading: Any) -> Source:
    """Check and open a user's recordings, given a manifest or a BIDS folder.

    Every file is read once, and all problems are raised together in one ``InputError``.
    ``neurospd.preprocessing.extract_trials`` turns the result into trials.

    Parameters
    ----------
    path : str or Path
        A manifest, a folder that holds ``recordings.csv``, or the root of a BIDS folder.
    **reading
        Any of the parameters of `ReadingSettings`, such as ``label_column="value"``.

    Returns
    -------
    Source

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> from neurospd.datasets import load_manifest
    >>> volts = 1e-5 * np.random.default_rng(0).standard_normal((2, 3, 100))
    >>> with tempfile.TemporaryDirectory() as lab:
    ...     np.savez(Path(lab, "a.npz"), data=volts, labels=["left", "right"], rate=100)
    ...     _ = Path(lab, "recordings.csv").write_text("path,subject\\na.npz,01\\n")
    ...     source = load_manifest(Path(lab, "recordings.csv"))
    >>> source.subjects
    ('01',)
    """
    return _own_source(Collection.scan(path, dict(ReadingSettings.of(**reading))))


def acquire(
    dataset: str,
    source: SourceKind,
    simulation: SimulationSettings,
    seed: int,
    folder: Path,
    *,
    subjects: Sequence[int] | None = None,
    declaration: Declaration | None = None,
    reading: ReadingSettings | None = None,
) -> Source:
    """Make a data set ready for use without a network, and describe it in ``folder``.

    Parameters
    ----------
    dataset : str
        The name of a MOABB set, or the path of a manifest or BIDS folder.
    source : {"simulated", "public"}
        Whether a name means the public set or its stand-in. A path means a user's files.
    simulation : SimulationSettings
        The size of a stand-in.
    seed : int
        The seed of a stand-in.
    folder : Path
        Receives ``source.json``, ``origin.json``, and links to a user's files or the checksums of
        downloads; no signals.
    subjects : sequence of int or None
        Download only these subjects of a public set.
    declaration : Declaration or None
        What a user's files are, for the labels of the results and for verdicts.
    reading : ReadingSettings or None
        How a user's files are read.

    Returns
    -------
    Source

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from neurospd.datasets import SimulationSettings, acquire
    >>> size = SimulationSettings(subjects=2, trials=3, rate=64)
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source = acquire("BNCI2014_004", "simulated", size, 0, Path(scratch, "set"))
    >>> source
    <Source: BNCI2014_004 (simulated), 2 subjects>
    """
    state: dict[str, Any]
    if is_path(dataset):
        kind, state = "own", asdict(Collection.scan(dataset, dict(reading or {})))
    elif source == "public":
        kind, state = "public", asdict(PublicSet.fetch(dataset, subjects))
    elif dataset in LAYOUTS:
        kind = "simulated"
        state = {"name": dataset, "settings": simulation.model_dump(), "seed": seed}
    else:
        raise InputError(
            f"There is no simulated stand-in for {dataset!r}. {suggest(dataset, LAYOUTS)} "
            "For another MOABB set, set source=public; for your own files, give a manifest's path."
        )
    opened = _restore(kind, state)
    opened = replace(opened, origin=opened.origin.declared(declaration))
    with atomic_path(Path(folder)) as temporary:
        temporary.mkdir(parents=True, exist_ok=True)
        write_json(temporary / "source.json", {"version": _VERSION, "kind": kind, "state": state})
        opened.origin.save(temporary / "origin.json")
        if kind == "own":
            link_files(list(map(Path, state["files"])), temporary / "files")
        elif kind == "public":
            save_checksums(state["checksums"], temporary / "checksums.sha256")
    return opened


def open_source(folder: str | Path) -> Source:
    """Open the data set that `acquire` described.

    Parameters
    ----------
    folder : str or Path
        The folder that `acquire` wrote.

    Returns
    -------
    Source

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from neurospd.datasets import SimulationSettings, acquire, open_source
    >>> size = SimulationSettings(subjects=2, trials=3, rate=64)
    >>> with tempfile.TemporaryDirectory() as scratch:
    ...     source = acquire("BNCI2014_004", "simulated", size, 0, Path(scratch, "set"))
    ...     again = open_source(Path(scratch, "set"))
    >>> again.fingerprint == source.fingerprint
    True
    """
    path = Path(folder) / "source.json"
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["version"] != _VERSION:
            raise ValueError(f"its version is {stored['version']}, not {_VERSION}")
        opened = _restore(stored["kind"], stored["state"])
        return replace(opened, origin=Origin.load(Path(folder) / "origin.json"))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"Cannot use {path} ({error}). Run the acquire stage again.") from error


def _restore(kind: str, state: dict[str, Any]) -> Source:
    if kind == "own":
        return _own_source(Collection.from_state(state))
    if kind == "public":
        public = PublicSet(**state)
        return Source(Origin(public.name, "public"), public.fingerprint(), False, public)
    simulated = SimulatedSet(state["name"], SimulationSettings(**state["settings"]), state["seed"])
    identity = fingerprint(simulated.name, simulated.settings.model_dump_json(), simulated.seed)
    return Source(Origin(simulated.name, "simulated"), identity, False, simulated)


def _own_source(collection: Collection) -> Source:
    origin = Origin(collection.name, "own")
    return Source(origin, collection.fingerprint, len(collection.modalities) > 1, collection)
