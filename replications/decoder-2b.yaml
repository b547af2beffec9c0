version: 1
experiment: decoding
data:
  name: BCI Competition IV 2b, a filtered copy
  about: >-
    9 subjects with 600 trials each of imagined left and right hand movement, on 3 channels (Leeb et
    al. 2007; CC BY-ND 4.0). This is a third party's copy, which is already band-passed to about
    7-25 Hz, keeps 120 trials of each of the five sessions, and has them shuffled. The decoder was
    developed on these recordings.
  relation: other
  folder: bci_iv_2b
  source: >-
    Take the trials of github.com/virotosh/eegclassifier at commit 399e74c, save each session as MNE
    epochs (250 Hz, 0-4 s after the cue), and list the 45 files in recordings.csv with the columns
    path, subject and session.
cost: About 7 CPU-minutes.
cuts: >-
  SPD-DCNet and RiFUNet have one seed, and 300 steps of 128 trials in place of 1,000 of 256.
  TSMNet is left out. There are two draws, not four.
params:
  budget: paper
  decoding.dataset: recordings/recordings.csv
  decoding.epochs.window: null
  decoding.rivals.window: [0.5, 2.5]
  decoding.rivals.networks: {steps: 300, batch_size: 128}
  decoding.rivals.tsmnet: null
  decoding.draws: 2
