"""
Cleaning EEG from a scanner
===========================

Clean a minute of simulated in-scanner EEG with the settings of params.yaml.
"""

import sys
from pathlib import Path

import numpy as np

from neurospd.core.params import Params
from neurospd.datasets.public.van_der_meer import CHANNELS
from neurospd.datasets.simulated.eegfmri import Design, simulate_eeg
from neurospd.preprocessing.cleaning.chain import clean_eeg
from neurospd.preprocessing.cleaning.settings import CleaningSettings

params = Params.load(Path(sys.argv[0]).resolve().parents[1] / "params.yaml")
settings = params.read("geocca.eegfmri.cleaning", CleaningSettings)

rng = np.random.default_rng(0)
run = simulate_eeg(Design.draw(rng, 2.0, blocks=2), rate=250, head_seed=0, rng=rng, pump=True)
cleaned = clean_eeg(run.recorded, CHANNELS, 250, settings, loops=run.loops)

print("Simulated EEG. Bad channels:", ", ".join(cleaned.quality["bad_channels"]))
for step in cleaned.quality["steps"]:
    print(f"{step['step']:<25} rank {step['rank']:>2}  {step['rms']:5.1f} µV")
