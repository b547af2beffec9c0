version: 1
experiment: decoding
data:
  name: SSVEP exoskeleton recordings
  about: >-
    12 subjects who rest or look at a light that flickers at 13, 17 or 21 Hz, on 8 channels (Kalunga,
    Chevallier et al. 2016; CC0). The rivals are told the three frequencies, and the decoder is
    not. The decoder was developed on these recordings.
  relation: other
  folder: ssvep_exo
  source: >-
    Take the recordings of github.com/sylvchev/dataset-ssvep-exoskeleton at commit faf331c, save each
    as a raw FIF file with its labels as annotations, and list them in recordings.csv with the columns
    path, subject and session. 27 recordings are used. Left out are the five that the authors exclude,
    two of subject 12 that were not available, and one that is filed under both subject 3 and subject 7.
cost: About 6 CPU-minutes.
cuts: >-
  SPD-DCNet and RiFUNet have one seed, and 200 steps of 128 trials in place of 1,000 of 256.
  TSMNet is left out. There are two draws, not four.
params:
  budget: paper
  decoding.dataset: recordings/recordings.csv
  decoding.epochs.window: [2, 5]
  decoding.rivals.bands: [[12.5, 13.5], [16.5, 17.5], [20.5, 21.5]]
  decoding.rivals.window: null
  decoding.rivals.networks: {steps: 200, batch_size: 128}
  decoding.rivals.tsmnet: null
  decoding.draws: 2
