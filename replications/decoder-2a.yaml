version: 1
experiment: decoding
data:
  name: BCI Competition IV 2a, first session
  about: >-
    9 subjects with 288 trials each of four imagined movements, on 22 channels (Tangermann et al.
    2012; CC BY-ND 4.0). They come as covariance matrices that Tang et al. published, of 10-30 Hz and
    an undocumented window. The decoder was developed on these recordings.
  relation: other
  folder: bci_iv_2a
  download: bci_iv_2a
  source: >-
    The command downloads and checks nine files of 1.5 MB: Data/BCIIV2a/CV_normF10_30CA01.mat to
    09.mat of github.com/sonnatang/RiemannianPLVQ, at commit fd99cfc.
cost: About 4 CPU-minutes.
cuts: >-
  SPD-DCNet and RiFUNet have one seed, and 300 steps of 128 trials in place of 1,000 of 256.
  TSMNet is left out. There are two draws, not four.
params:
  budget: paper
  decoding.dataset: recordings/recordings.csv
  decoding.epochs.window: null
  decoding.rivals.bands: []
  decoding.rivals.window: null
  decoding.rivals.networks: {steps: 300, batch_size: 128}
  decoding.rivals.tsmnet: null
  decoding.draws: 2
