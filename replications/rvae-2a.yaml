version: 1
experiment: rvae
data:
  name: BCI Competition IV 2a, 13 channels and two classes
  about: >-
    9 subjects with 144 trials each of imagined right hand and feet movement (Tangermann et al.
    2012; CC BY-ND 4.0), on the 13 channels of the thesis's main set. They come as covariance
    matrices that Tang et al. published, so they cannot be standardised across channels.
  relation: other
  differences: >-
    These are not the thesis's recordings. They are covariance matrices, which cannot be
    standardised across channels, and a fold has 576 trials of a class where the thesis has 2,550.
  folder: bci_iv_2a
  download: bci_iv_2a
  source: >-
    The command downloads and checks nine files of 1.5 MB: Data/BCIIV2a/CV_normF10_30CA01.mat to
    09.mat of github.com/sonnatang/RiemannianPLVQ, at commit fd99cfc.
cost: About 5 CPU-minutes.
cuts: >-
  A class gets 1,150 prior samples, not 5,000, which keeps the thesis's two for each real trial.
  Mean distances take 5,000 pairs of a class, not 20,000, and a shuffle takes 30 trials of a class.
params:
  budget: paper
  rvae.dataset: recordings/recordings.csv
  rvae.appendix_dataset: null
  rvae.standardisation: none
  rvae.epochs.main.bands: []
  rvae.epochs.main.channels: [FC3, FCz, FC4, C5, C3, C1, Cz, C2, C4, C6, CP3, CPz, CP4]
  rvae.epochs.main.classes: [right_hand, feet]
  rvae.experiment.prior_per_class: 1150
  rvae.experiment.distance_pairs: 5000
  rvae.experiment.shuffled_per_class: 30
  rvae.experiment.folds_together: 5
