version: 1
experiment: congruence
data:
  name: BCI Competition IV 2a, first session
  about: >-
    The paper's own trials: 9 subjects with 288 trials each of four imagined movements, on 22
    channels (Tangermann et al. 2012; CC BY-ND 4.0). They come as covariance matrices that Tang et
    al. published, so the methods that need signals are not run.
  relation: reprocessed
  differences: >-
    The covariances are a third party's: unshrunk, of a band that their file names give as 10-30 Hz,
    and of an undocumented window. The paper prints 8-30 Hz; its code has 8-35 Hz, 0.5-3.5 s and OAS
    shrinkage.
  folder: bci_iv_2a
  download: bci_iv_2a
  source: >-
    The command downloads and checks nine files of 1.5 MB: Data/BCIIV2a/CV_normF10_30CA01.mat to
    09.mat of github.com/sonnatang/RiemannianPLVQ, at commit fd99cfc.
cost: About 55 CPU-minutes.
cuts: null
params:
  budget: paper
  congruence.dataset: recordings/recordings.csv
  congruence.epochs.bands: []
  congruence.epochs.window: null
