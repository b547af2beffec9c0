version: 1
experiment: congruence
data:
  name: SSVEP exoskeleton recordings
  about: >-
    12 subjects who rest or look at a light that flickers at 13, 17 or 21 Hz, on 8 channels (Kalunga,
    Chevallier et al. 2016; CC0). Three stacked bands give 24 × 24 covariances in four classes, nearly
    the shape of the paper's data.
  relation: other
  folder: ssvep_exo
  source: >-
    Take the recordings of github.com/sylvchev/dataset-ssvep-exoskeleton at commit faf331c, save each
    as a raw FIF file with its labels as annotations, and list them in recordings.csv with the columns
    path, subject and session. 27 recordings are used. Left out are the five that the authors exclude,
    two of subject 12 that were not available, and one that is filed under both subject 3 and subject 7.
cost: About 12 CPU-minutes.
cuts: >-
  One seed, not three. RiFU, RiFUNet and SPD-DCNet take 300 steps of 128 trials, not 1,000 of 256, and
  both forms of DCR take 100 steps, not 400 and 600. TSMNet has 20 epochs, not 50. To make up for
  this, the learning rates of the networks and of DCR are 2.5 to 4 times the paper's. Validation has
  two splits, not four.
params:
  budget: paper
  congruence.dataset: recordings/recordings.csv
  congruence.epochs.bands: [[12.5, 13.5], [16.5, 17.5], [20.5, 21.5]]
  congruence.epochs.window: [2, 5]
  congruence.epochs.sessions: null
  congruence.covariance.estimator: oas
  congruence.seeds.prealigners: 1
  congruence.seeds.networks: 1
  congruence.seeds.tsmnet: 1
  congruence.tuning.splits: 2
  congruence.dcr.steps: 100
  congruence.dcr.learning_rate: 0.004
  congruence.printed_dcr.steps: 100
  congruence.rifu.steps: 300
  congruence.rifu.batch_size: 128
  congruence.rifu.learning_rate: 0.003
  congruence.rifunet.steps: 300
  congruence.rifunet.batch_size: 128
  congruence.rifunet.learning_rate: 0.003
  congruence.spd_dcnet.steps: 300
  congruence.spd_dcnet.batch_size: 128
  congruence.spd_dcnet.learning_rate: 0.003
  congruence.tsmnet.epochs: 20
  congruence.tsmnet.learning_rate: 0.0025
