version: 1
experiment: decoding
data:
  name: PhysioNet motor imagery, subjects 1-23
  about: >-
    23 subjects with 45 trials each of imagined left and right hand movement (Schalk et al. 2004;
    ODC-By). Only the 21 central channels and 7-30 Hz are used, since the cue's position shows in
    slow and frontal potentials. The decoder was developed on these recordings.
  relation: other
  folder: physionet_mi
  source: >-
    Get runs 4, 8 and 12 of subjects 1 to 23 with mne.datasets.eegbci. Cut unfiltered epochs from
    1 s before each T1 and T2 cue to 4 s after it, save a file for each subject, and list the files
    in a manifest, recordings.csv, with the columns path, subject and session.
cost: About 9 CPU-minutes.
cuts: >-
  SPD-DCNet and RiFUNet have one seed, and 150 steps of 128 trials in place of 1,000 of 256.
  TSMNet is left out. There are two draws, not four.
params:
  budget: paper
  decoding.dataset: recordings/recordings.csv
  decoding.epochs.window: [0, 4]
  decoding.epochs.channels: [FC5, FC3, FC1, FCz, FC2, FC4, FC6, C5, C3, C1, Cz, C2, C4, C6,
    CP5, CP3, CP1, CPz, CP2, CP4, CP6]
  decoding.rivals.window: [0.5, 2.5]
  decoding.rivals.networks: {steps: 150, batch_size: 128}
  decoding.rivals.tsmnet: null
  decoding.draws: 2
