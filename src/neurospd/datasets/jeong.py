"""What Jeong et al. (2020, GigaScience 9(10) giaa098) recorded of executed movements."""

from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from neurospd.datasets.channels import match_channels
from neurospd.datasets.settings import SimulationSettings

NAME = "Jeong2020"
SUBJECTS = 25
SESSIONS = ("1", "2", "3")
TRIALS = 50  # of each sub-movement in each session, nominally
DURATION = 4.0  # seconds of a movement
RATE = 1000.0  # Hz in MOABB's copy; the original files have 2500

_EEG = (
    "Fp1 AF7 AF3 AFz F7 F5 F3 F1 Fz FT7 FC5 FC3 FC1 T7 C5 C3 C1 Cz TP7 CP5 CP3 CP1 CPz "
    "P7 P5 P3 P1 Pz PO7 PO3 POz Fp2 AF4 AF8 F2 F4 F6 F8 FC2 FC4 FC6 FT8 C2 C4 C6 T8 "
    "CP2 CP4 CP6 TP8 P2 P4 P6 P8 PO4 PO8 O1 Oz O2 Iz"
)
# Only names tell the modalities apart: EOG follows POz, and a file types every channel as EEG.
EEG_CHANNELS = tuple(_EEG.split())
EMG_CHANNELS = ("EMG_1", "EMG_2", "EMG_3", "EMG_4", "EMG_5", "EMG_6", "EMG_ref")

# Marker codes repeat across tasks, so a label needs the task in the file's name too.
LABELS = {
    "reaching": {
        11: "reach/forward",
        21: "reach/backward",
        31: "reach/left",
        41: "reach/right",
        51: "reach/up",
        61: "reach/down",
    },
    "multigrasp": {11: "grasp/cup", 21: "grasp/ball", 61: "grasp/card"},
    "twist": {91: "twist/pronation", 101: "twist/supination"},
}


def _recorded(names: tuple[str, ...]) -> tuple[str, ...]:
    rows = match_channels(names, EEG_CHANNELS, NAME)
    return tuple(EEG_CHANNELS[row] for row in rows)


class PairSimulationSettings(SimulationSettings):
    """Adds the EEG ``channels`` to use, of the real set's 60. ``None`` takes all."""

    fingerprint_name: ClassVar = "neurospd.datasets.eegemg.settings.PairSimulationSettings"

    channels: Annotated[tuple[str, ...], Field(min_length=1), AfterValidator(_recorded)] | None
