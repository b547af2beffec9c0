"""Settings of epoching and covariance estimation."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from neurospd.core.settings import Settings, distinct


def _increasing(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"{pair[0]:g} must be less than {pair[1]:g}")
    return pair


Band = Annotated[tuple[PositiveFloat, PositiveFloat], AfterValidator(_increasing)]
Window = Annotated[tuple[float, float], AfterValidator(_increasing)]
Names = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(lambda names: [names] if isinstance(names, str | int) else names),
    AfterValidator(distinct),
]
Estimator = Literal["sample", "oas", "ledoit_wolf"]


class EpochSettings(Settings):
    """How recordings become trials.

    Parameters
    ----------
    bands : sequence of (float, float)
        Pass bands in Hz. Several are stacked as channels; none means no filter.
    window : (float, float) or None
        Start and end in seconds after the cue. ``None`` keeps stored epochs whole.
    channels, classes, sessions : sequence of str or None
        Those to keep. ``None`` keeps all EEG channels, all classes, all sessions. The session
        ``first`` is each subject's first.
    rate : float or None
        Rate in Hz to resample to. ``None`` keeps the recording's.

    Examples
    --------
    >>> from neurospd.preprocessing import EpochSettings
    >>> settings = EpochSettings(
    ...     bands=[(8, 30)], window=(0.5, 2.5), rate=None,
    ...     channels=None, classes=None, sessions="first",
    ... )
    >>> settings.sessions
    ('first',)
    """

    bands: Annotated[
        tuple[Band, ...],
        BeforeValidator(lambda bands: () if bands is None else bands),
        AfterValidator(distinct),
    ]
    window: Window | None
    channels: Names | None
    classes: Names | None
    sessions: Names | None
    rate: Annotated[float, Field(gt=0, le=100_000)] | None


class CovarianceSettings(Settings):
    """How trials become covariance matrices.

    Parameters
    ----------
    estimator : {"sample", "oas", "ledoit_wolf"}
        The sample covariance, or one of two that choose their own shrinkage.
    shrinkage : float
        Weight a of the further blend (1 - a) C + a (tr C / n) I.
    unit_trace : bool
        Whether each matrix is divided by its trace.

    Examples
    --------
    >>> from neurospd.preprocessing import CovarianceSettings
    >>> CovarianceSettings(estimator="oas", shrinkage=0, unit_trace=True).estimator
    'oas'
    """

    estimator: Estimator
    shrinkage: Annotated[float, Field(ge=0, lt=1)]
    unit_trace: bool
