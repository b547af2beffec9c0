version: 1
experiment: fmca
data:
  name: EEG-EMG gestures
  about: >-
    460 pairs of 8-channel EEG and 8-channel EMG from 11 subjects who make seven gestures
    ("8-channel EMG, EEG upper limb gesture data", Mendeley Data m6t78vngbt; reported as CC BY 4.0).
  relation: other
  folder: gestures
  source: >-
    Download the set m6t78vngbt from Mendeley Data. Cut each trial to its first
    5 s, and leave out the two that are shorter. Save each subject's trials, in order of repetition
    and with the gesture as the event's name, as MNE epochs: sub-NN_eeg-epo.fif (250 Hz) and
    sub-NN_emg-epo.fif (200 Hz). List them in recordings.csv with the columns path, subject and
    paired.
cost: About 9 CPU-minutes.
cuts: >-
  The networks are those of the quick budget (16 eigenfunctions, three narrow blocks, 128 Hz),
  trained for 200 steps of 32 trials; the paper's have 128 eigenfunctions and take 10,000 steps of
  100 or more. Two seconds of each trial are used. SinWav stays at the quick budget.
params:
  fmca.dataset: recordings/recordings.csv
  fmca.protocol: strict
  # Stored epochs are filtered one by one, and ring for their first half second.
  fmca.preprocessing.window.quick: [0.5, 2.5]
  fmca.training.iterations: 200
  fmca.training.batch_size: 32
  fmca.baselines.eegnet.training.iterations: 200
  fmca.baselines.eegnet.training.batch_size: 32
  fmca.evaluation.folds_run: 5
  fmca.maps.length_factor: 1
