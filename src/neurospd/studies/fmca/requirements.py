"""What a run on the real Jeong 2020 needs from the machine."""

from pathlib import Path

from neurospd.datasets import jeong
from neurospd.datasets.public.jeong import download_needs
from neurospd.datasets.public.requirements import Need, disk_need
from neurospd.studies.fmca.settings import FmcaSettings, PreprocessingSettings


def needs(settings: FmcaSettings) -> list[Need]:
    """Return what the download and the store of trials need. A user's own files need nothing."""
    if settings.dataset != jeong.NAME:
        return []
    numbers = settings.subjects or range(1, jeong.SUBJECTS + 1)
    gigabytes = stored_gigabytes(len(numbers), settings.preprocessing)
    # DVC keeps a second copy of a stage's output in its cache.
    store = disk_need("Disk for the EEG-EMG trials and their DVC cache", Path(), 2 * gigabytes)
    return [*download_needs(numbers), store]


def stored_gigabytes(subjects: int, settings: PreprocessingSettings) -> float:
    """Return the size of so many subjects' trials in single precision."""
    start, end = settings.window or (0, jeong.DURATION)
    eeg = len(settings.eeg.channels or jeong.EEG_CHANNELS) * (settings.eeg.rate or jeong.RATE)
    emg = len(settings.emg.channels or jeong.EMG_CHANNELS) * (settings.emg.rate or jeong.RATE)
    classes = len(settings.classes or ()) or sum(map(len, jeong.LABELS.values()))
    trials = subjects * len(jeong.SESSIONS) * classes * jeong.TRIALS
    return 4 * trials * (end - start) * (eeg + emg) / 1e9
