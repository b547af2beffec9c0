"""Align EEG and fMRI by the volume markers, and cut their epochs."""

from neurospd.core.files import atomic_path, write_json, write_text
from neurospd.core.hashing import fingerprint
from neurospd.datasets.intake import Intake
from neurospd.datasets.simultaneous import Source
from neurospd.studies.eegfmri.data.pairing import pair_runs
from neurospd.studies.eegfmri.data.runs import RunEeg, RunFmri
from neurospd.studies.eegfmri.settings import PairingSettings
from stages.common import read, run
from stages.eegfmri.paths import ACQUIRED, EEG, FMRI, PAIRED


def main() -> None:
    source = Source.load(ACQUIRED)
    recordings = (
        (name, RunEeg.load(EEG / f"{name}.npz"), RunFmri.load(FMRI / f"{name}.npz"))
        for name in (each.name for each in source.runs)
    )
    settings, intake = read("geocca.eegfmri.pairing", PairingSettings), Intake()
    epochs, alignment = pair_runs(recordings, settings, intake)
    with atomic_path(PAIRED) as folder:
        epochs.save(folder / "epochs.npz")
        write_json(folder / "alignment.json", alignment)
        intake.save(folder / "intake.json")
        source.origin.save(folder / "origin.json")
        identity = fingerprint(source.fingerprint, epochs.runs, epochs.conditions)
        write_text(folder / "fingerprint.txt", identity)


if __name__ == "__main__":
    run(main)
