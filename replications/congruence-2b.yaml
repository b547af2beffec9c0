version: 1
experiment: congruence
data:
  name: BCI Competition IV 2b, a filtered copy
  about: >-
    9 subjects with 600 trials each of imagined left and right hand movement, on 3 channels (Leeb et
    al. 2007; CC BY-ND 4.0). This is a third party's copy, which is already band-passed to about
    7-25 Hz, keeps 120 trials of each of the five sessions, and has them shuffled.
  relation: other
  folder: bci_iv_2b
  source: >-
    Take the trials of github.com/virotosh/eegclassifier at commit 399e74c, save each session as MNE
    epochs (250 Hz, 0-4 s after the cue), and list the 45 files in recordings.csv with the columns
    path, subject and session.
cost: About 6 CPU-minutes.
cuts: >-
  One seed, not three. RiFU, RiFUNet and SPD-DCNet take 300 steps of 128 trials, not 1,000 of 256, and
  both forms of DCR take 100 steps, not 400 and 600. TSMNet has 5 epochs, not 50. To make up for
  this, the learning rates of the networks and of DCR are 2.5 to 4 times the paper's. Validation has
  two splits, not four.
params:
  budget: paper
  congruence.dataset: recordings/recordings.csv
  congruence.epochs.window: [0.5, 2.5]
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
  congruence.tsmnet.epochs: 5
  congruence.tsmnet.learning_rate: 0.003
