"""Simulate, download and convert, or register the EEG-fMRI recordings."""

from neurospd.core.origin import Declaration
from neurospd.core.settings import SourceKind
from neurospd.datasets.simultaneous_settings import (
    FmriprepSettings,
    Label,
    Labels,
    SimulationSettings,
    SliceOrder,
    SourceSettings,
)
from neurospd.studies.eegfmri.data.acquisition import acquire
from stages.common import read, run
from stages.eegfmri.paths import ACQUIRED


def main() -> None:
    settings = SourceSettings(
        dataset=read("geocca.eegfmri.dataset", str),
        derivatives=read("geocca.eegfmri.derivatives", str | None),
        archives=read("geocca.eegfmri.archives", str | None),
        atlas=read("geocca.eegfmri.atlas", str),
        subjects=read("geocca.eegfmri.subjects", Labels | None),
        task=read("geocca.eegfmri.task", Label | None),
        slice_order=read("geocca.eegfmri.slice_order", SliceOrder),
        fmriprep=read("geocca.eegfmri.fmriprep", FmriprepSettings),
    )
    simulation = read("geocca.eegfmri.simulation", SimulationSettings)
    acquire(
        settings,
        read("source", SourceKind),
        simulation,
        read("seed", int),
        ACQUIRED,
        read("recordings", Declaration | None),
    )


if __name__ == "__main__":
    run(main)
