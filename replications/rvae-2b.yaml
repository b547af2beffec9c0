version: 1
experiment: rvae
data:
  name: BCI Competition IV 2b, a filtered copy
  about: >-
    The thesis's 3-channel set: 9 subjects with 600 trials each of imagined left and right hand
    movement (Leeb et al. 2007; CC BY-ND 4.0), 0-4 s after the cue.
  relation: reprocessed
  differences: >-
    This is a third party's copy. It was band-passed to about 7-25 Hz before the thesis's 8-30 Hz,
    and keeps 120 trials of each session, 600 of a subject's 720 or so.
  folder: bci_iv_2b
  source: >-
    Take the trials of github.com/virotosh/eegclassifier at commit 399e74c, save each session as MNE
    epochs (250 Hz, 0-4 s after the cue), and list the 45 files in recordings.csv with the columns
    path, subject and session.
cost: About 14 CPU-minutes.
cuts: >-
  None for the Riemannian VAE. The Euclidean VAE, which the thesis does not run on this set, has
  10 epochs at a learning rate of 0.001.
params:
  budget: paper
  rvae.dataset: null
  rvae.appendix_dataset: recordings/recordings.csv
  rvae.experiment.folds_together: 5
  rvae.euclidean.epochs: 10
  rvae.euclidean.learning_rate: 1.0e-3
