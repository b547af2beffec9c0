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
cost: About 10 CPU-minutes.
cuts: Each network and RiFU has one seed, not three.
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
