version: 1
experiment: multiview
data:
  name: PhysioNet motor imagery
  about: >-
    Left and right hand imagery of subjects 1 to 23 of the EEG Motor Movement/Imagery data set
    (Schalk et al. 2004; ODC-By), 45 trials each in one session. C3 and C4 are paired with the
    20 channels that the paper takes from Lee2019_MI.
  relation: other
  folder: physionet_mi
  source: >-
    Get runs 4, 8 and 12 of subjects 1 to 23 with mne.datasets.eegbci. Cut unfiltered epochs from
    1 s before each T1 and T2 cue to 4 s after it, save a file for each subject, and list the files
    in a manifest, recordings.csv, with the columns path, subject and session.
cost: About 6 CPU-minutes.
cuts: >-
  One time segment and six bands (8 to 32 Hz) in place of three and nine, and 5 folds in place of
  10. The paper budget's learning rate does not converge on so few trials, so the rows are trained
  with longer steps, and the three headline rows are repeated at the paper budget.
params:
  budget: paper
  geocca.dataset: recordings/recordings.csv
  geocca.second_dataset: null
  geocca.multiview.views.other.few: [C3, C4]
  geocca.multiview.views.other.all:
    [FC5, FC3, FC1, FC2, FC4, FC6, C5, C3, C1, Cz, C2, C4, C6, CP5, CP3, CP1, CPz, CP2, CP4, CP6]
  geocca.multiview.views.other.window: [1.0, 3.5]
  geocca.multiview.views.other.segments: 1
  geocca.multiview.bank.low: 8
  geocca.multiview.bank.high: 32
  geocca.multiview.evaluation.scenarios: [S1]
  geocca.multiview.evaluation.folds: 5
  # Chosen by whether the training losses level off, before any accuracy was computed.
  geocca.multiview.evaluation.pretraining:
    {epochs: 14, batch_size: 64, learning_rate: 0.2, weight_decay: 0.0}
  geocca.multiview.evaluation.downstream:
    {epochs: 45, batch_size: 36, learning_rate: 0.03, weight_decay: 0.0}
  # With 0.001, shuffling the training pairs barely changes DeepCCA's loss on latents this large.
  loss.deepcca.ridge: 0.3
  geocca.multiview.evaluation.second_training:
    name: at the paper budget
    pretraining: {epochs: 50, batch_size: 128, learning_rate: 0.001, weight_decay: 0.0}
    downstream: {epochs: 50, batch_size: 29, learning_rate: 0.001, weight_decay: 0.0}
