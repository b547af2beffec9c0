"""The ``fmca`` section of the parameters."""

from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from neurospd.core.settings import Protocol, Settings
from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.fmca.settings import (
    CoherenceSettings,
    EegNetSettings,
    MeasureSettings,
    MomentSettings,
    NetworkSettings,
    Sizes,
    TrainingSettings,
)
from neurospd.preprocessing.cleaning.settings import IcaSettings
from neurospd.preprocessing.settings import Band, Names, Window

Subjects = Annotated[tuple[Annotated[int, Field(ge=1, le=25)], ...], Field(min_length=1)] | None


class EegSettings(Settings):
    """Appendix C.1 for the EEG. ``ica`` applies to continuous recordings."""

    channels: Names | None
    rate: PositiveFloat | None
    band: Band | None
    ica: IcaSettings | None


class EmgSettings(Settings):
    """Appendix C.1 for the EMG."""

    channels: Names | None
    rate: PositiveFloat | None
    high_pass: PositiveFloat | None


class PreprocessingSettings(Settings):
    """How recordings become pairs of trials."""

    window: Window | None
    classes: Names | None
    eeg: EegSettings
    emg: EmgSettings


class ClassifierSettings(Settings):
    """The MLP that is trained on frozen features."""

    hidden: Sizes
    training: TrainingSettings


class BaselineSettings(Settings):
    """What the classification baselines do not share with FMCA."""

    eegnet: EegNetSettings
    csp_pairs: PositiveInt
    view_share: Annotated[float, Field(gt=0, le=1)]


class EvaluationSettings(Settings):
    """The folds of Table 1, of which the first ``folds_run`` are used."""

    folds: Annotated[int, Field(ge=3)]
    folds_run: Annotated[int, Field(ge=1)]
    checkpoints: PositiveInt
    inter_subject_factor: PositiveFloat


class MapSettings(Settings):
    """Figures 4 to 12."""

    channel_ridge: PositiveFloat
    temporal_ridge: PositiveFloat
    layer: Annotated[int, Field(ge=0)]
    reference_trials: PositiveInt
    perplexity: PositiveFloat
    length_factor: PositiveFloat
    permutations: PositiveInt
    windows: PositiveInt
    coherence: CoherenceSettings


class SinWavSettings(Settings):
    """Figures 3, 13 and 14."""

    samples: Annotated[int, Field(ge=8)]
    cycles: Annotated[tuple[PositiveFloat, ...], Field(min_length=2)]
    train_trials: Annotated[int, Field(ge=8)]
    test_repeats: PositiveInt
    network_repeats: PositiveInt
    iterations: PositiveInt
    batch_size: Annotated[int, Field(ge=2)]
    temporal_ridge: PositiveFloat


class FmcaSettings(Settings):
    """The whole section."""

    dataset: str
    subjects: Subjects
    protocol: Protocol
    simulation: PairSimulationSettings
    preprocessing: PreprocessingSettings
    network: NetworkSettings
    training: TrainingSettings
    moments: MomentSettings
    classifier: ClassifierSettings
    baselines: BaselineSettings
    evaluation: EvaluationSettings
    measures: MeasureSettings
    maps: MapSettings
    sinwav: SinWavSettings
