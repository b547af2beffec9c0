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
cuts: Each network and RiFU has one seed, not three. TSMNet has 10 epochs, not 50.
params:
  budget: paper
  congruence.dataset: recordings/recordings.csv
  congruence.epochs.window: [0.5, 2.5]
  congruence.epochs.sessions: null
  congruence.covariance.estimator: oas
  congruence.seeds.prealigners: 1
  congruence.seeds.networks: 1
  congruence.seeds.tsmnet: 1
  congruence.tsmnet.epochs: 10
