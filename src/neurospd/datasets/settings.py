"""Settings of the data sources."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field

from neurospd.core.errors import InputError, suggest
from neurospd.core.settings import Settings, as_settings


class SimulationSettings(Settings):
    """The size of a public set's stand-in. ``None`` takes the real set's value.

    Parameters
    ----------
    subjects : int or None
        Number of subjects.
    trials : int or None
        Trials of each class in each session.
    rate : float or None
        Sampling rate in Hz.

    Examples
    --------
    >>> from neurospd.datasets import SimulationSettings
    >>> SimulationSettings(subjects=3, trials=10, rate=None).subjects
    3
    """

    subjects: Annotated[int, Field(ge=1, le=1000)] | None
    trials: Annotated[int, Field(ge=1, le=2000)] | None
    rate: Annotated[float, Field(ge=64, le=2000)] | None


class ReadingSettings(Settings):
    """How the events and channels of a user's own files are read. ``None`` leaves it to the file.

    These are the ``reading`` section of ``params.yaml``, the keyword arguments of `load_manifest`
    and `inspect_dataset`, and the options of ``neurospd check``.

    Parameters
    ----------
    label_column : str or None
        The column of the event tables that holds the classes.
    events_from : {"markers", "triggers"} or None
        Where the trials of a file without an event table come from. ``None`` takes its markers
        if it has any.
    trigger_channel : str or None
        The channel that carries the codes.
    trigger_mask : int or None
        The bits of that channel that count: 255 keeps the lowest eight.
    trigger_idle : int or None
        The value at which the line rests, after the mask.
    trigger_shortest : float or None
        Seconds. A briefer value that adjoins another code is a step on the way to it. ``None``
        means two samples or 2 ms, whichever is longer.
    trigger_falls : bool or None
        Whether a fall from one code to another starts a trial.
    trigger_at_start : bool or None
        Whether a code that is on at the first sample starts a trial there. ``None`` means no.
    drop_bad_channels : bool or None
        Whether a channel that any file marks as bad is left out of all. ``None`` means no.

    Examples
    --------
    >>> from neurospd.datasets import ReadingSettings
    >>> reading = ReadingSettings.of(label_column="value")
    >>> reading.label_column, reading.trigger_mask
    ('value', None)
    """

    label_column: Annotated[str, Field(min_length=1)] | None
    events_from: Literal["markers", "triggers"] | None
    trigger_channel: Annotated[str, Field(min_length=1)] | None
    trigger_mask: Annotated[int, Field(ge=1, lt=2**63)] | None
    trigger_idle: Annotated[int, Field(ge=0, lt=2**63)] | None
    trigger_shortest: Annotated[float, Field(ge=0, le=60)] | None
    trigger_falls: bool | None
    trigger_at_start: bool | None
    drop_bad_channels: bool | None

    @classmethod
    def of(cls, **choices: Any) -> Self:
        """Make the settings from a few choices.

        Parameters
        ----------
        **choices
            Any of the class's parameters. The others are ``None``.

        Returns
        -------
        ReadingSettings
        """
        for name in choices:
            if name not in cls.model_fields:
                raise InputError(f"There is no option {name!r}. {suggest(name, cls.model_fields)}")
        return as_settings(cls, dict.fromkeys(cls.model_fields) | choices)
