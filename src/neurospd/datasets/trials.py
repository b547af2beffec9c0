"""The one container that every source of data yields."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from neurospd.core.errors import InputError
from neurospd.core.files import load_arrays, save_arrays
from neurospd.datasets.channels import channel_key, match_channels

_FORMAT, _VERSION = "trials", 1
_PER_TRIAL = ("data", "labels", "subjects", "sessions")


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Epochs or covariance matrices, with what is known about each trial.

    Parameters
    ----------
    data : ndarray
        Shape (trials, channels, samples), or (trials, channels, channels) for covariances.
    labels, subjects, sessions : ndarray of str, shape (trials,)
        A string for each trial.
    channels : tuple of str
        Channel names.
    rate : float
        Sampling rate of the signals in Hz; 0 for matrices that came without one.
    unit : str
        Unit of the signals, ``"uV"`` or ``"unknown"``.
    kind : {"epochs", "covariances"}
        What ``data`` holds.
    start : float
        Time of the first sample, in seconds after the cue.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.datasets import Trials
    >>> labels, subjects, sessions = ["left", "right", "left"], ["01"] * 3, ["1"] * 3
    >>> trials = Trials(np.zeros((3, 2, 50)), labels, subjects, sessions, ("C3", "C4"), 100, "uV")
    >>> trials.select(trials.labels == "left").pick(["c4"])
    <Trials: epochs (2, 1, 50), 1 subject(s), classes left>
    """

    data: np.ndarray
    labels: np.ndarray
    subjects: np.ndarray
    sessions: np.ndarray
    channels: tuple[str, ...]
    rate: float
    unit: str
    kind: Literal["epochs", "covariances"] = "epochs"
    start: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", np.asarray(self.data))
        object.__setattr__(self, "channels", tuple(map(str, self.channels)))
        shape = self.data.shape
        if self.kind not in ("epochs", "covariances"):
            raise InputError(f"kind must be 'epochs' or 'covariances', not {self.kind!r}.")
        if len(shape) != 3 or shape[1] != len(self.channels):
            raise InputError(
                f"data has shape {shape}; expected three axes, the second holding the "
                f"{len(self.channels)} named channels."
            )
        if self.kind == "covariances" and shape[1] != shape[2]:
            raise InputError(f"Covariance matrices must be square, but data has shape {shape}.")
        for name in _PER_TRIAL[1:]:
            values = np.asarray(getattr(self, name), dtype=str)
            if values.shape != shape[:1]:
                raise InputError(
                    f"{name} has shape {values.shape}; give one for each of {shape[0]} trials."
                )
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return (
            f"<Trials: {self.kind} {self.data.shape}, {len(set(self.subjects))} subject(s), "
            f"classes {', '.join(self.classes)}>"
        )

    @property
    def classes(self) -> tuple[str, ...]:
        """The labels that occur, sorted."""
        return tuple(np.unique(self.labels).tolist())

    def select(self, which: ArrayLike | slice) -> Trials:
        """Keep the trials that a mask, a list of indices or a slice names.

        Parameters
        ----------
        which : array_like or slice
            The trials to keep.

        Returns
        -------
        Trials
        """
        index = np.atleast_1d(np.arange(len(self))[which])  # type: ignore[index]
        return replace(self, **{name: getattr(self, name)[index] for name in _PER_TRIAL})

    def pick(self, channels: Sequence[str]) -> Trials:
        """Keep the named channels, in the order given, in every band of a filter bank.

        Parameters
        ----------
        channels : sequence of str
            Names, in any letter case.

        Returns
        -------
        Trials
        """
        index = match_channels(channels, self.channels, "The data set")
        data = self.data[:, index]
        if self.kind == "covariances":
            data = data[:, :, index]
        return replace(self, data=data, channels=tuple(self.channels[i] for i in index))

    def with_data(self, data: np.ndarray) -> Trials:
        """Return the same trials with other values, such as aligned matrices.

        Parameters
        ----------
        data : ndarray, shape (trials, channels, any)
            The new values.

        Returns
        -------
        Trials
        """
        return replace(self, data=data)

    def describe_trial(self, index: int) -> str:
        """Name a trial for a message, counting from 1 within its session.

        Parameters
        ----------
        index : int
            The trial's position.

        Returns
        -------
        str
        """
        subject, session = self.subjects[index], self.sessions[index]
        number = np.sum(((self.subjects == subject) & (self.sessions == session))[: index + 1])
        return f"subject {subject}, session {session}, trial {number}"

    def require_epochs(self, purpose: str) -> None:
        """Refuse covariance matrices where ``purpose`` needs the signals themselves.

        Parameters
        ----------
        purpose : str
            What needs the signals, as the subject of the error's sentence.
        """
        if self.kind != "epochs":
            raise InputError(
                f"{purpose} needs signals, but the data set holds covariance matrices. "
                "List recordings or epochs in the manifest."
            )

    @classmethod
    def concatenate(cls, parts: Iterable[Trials]) -> Trials:
        """Join trials of the same channels, in the channel order of the first part.

        Parameters
        ----------
        parts : iterable of Trials
            Trials of one kind, unit, rate and length.

        Returns
        -------
        Trials
        """
        pieces = list(parts)
        if not pieces:
            raise InputError("There are no trials to join.")
        pieces = [pieces[0]._conform(piece) for piece in pieces]
        joined = {name: np.concatenate([getattr(p, name) for p in pieces]) for name in _PER_TRIAL}
        return replace(pieces[0], **joined)  # type: ignore[arg-type]

    def _conform(self, other: Trials) -> Trials:
        def refuse(what: str, ours: object, theirs: object, remedy: str) -> InputError:
            return InputError(
                f"The trials differ in {what}: {self._owner()} has {ours}, "
                f"but {other._owner()} has {theirs}. {remedy}"
            )

        if self.kind != other.kind:
            raise refuse("kind", self.kind, other.kind, "Use one kind of file.")
        if sorted(map(channel_key, self.channels)) != sorted(map(channel_key, other.channels)):
            remedy = "Set `channels` to those that all have."
            raise refuse("channels", ", ".join(self.channels), ", ".join(other.channels), remedy)
        if self.unit != other.unit:
            raise refuse("unit", self.unit, other.unit, "Store all files in one unit.")
        if self.kind == "epochs" and not np.isclose(self.rate, other.rate):
            raise refuse("rate", f"{self.rate:g} Hz", f"{other.rate:g} Hz", "Set `rate`.")
        if self.data.shape[2] != other.data.shape[2]:
            lengths = (f"{part.data.shape[2]} samples" for part in (self, other))
            raise refuse("length", next(lengths), next(lengths), "Set `window`.")
        if self.kind == "epochs" and abs(self.start - other.start) * self.rate > 0.5:
            raise refuse("start", f"{self.start:g} s", f"{other.start:g} s", "Set `window`.")
        return other if other.channels == self.channels else other.pick(self.channels)

    def _owner(self) -> str:
        if not len(self):
            return "an empty part"
        return f"subject {self.subjects[0]} (session {self.sessions[0]})"

    def save(self, path: str | Path) -> None:
        """Write the trials to one ``.npz`` file, without pickle.

        Parameters
        ----------
        path : str or Path
            The file to write.
        """
        header = {
            "channels": list(self.channels),
            "rate": float(self.rate),
            "unit": self.unit,
            "kind": self.kind,
            "start": float(self.start),
        }
        arrays = {name: getattr(self, name) for name in _PER_TRIAL}
        save_arrays(Path(path), _FORMAT, _VERSION, arrays, {"trials": header})

    @classmethod
    def load(cls, path: str | Path) -> Trials:
        """Read trials that :meth:`save` wrote.

        Parameters
        ----------
        path : str or Path
            The file to read.

        Returns
        -------
        Trials
        """
        arrays, header = load_arrays(Path(path), _FORMAT, _VERSION)
        return cls(**(arrays | header["trials"]))
