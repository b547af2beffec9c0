# The keys that the first release of params.yaml lacks, each with the value that keeps the meaning
# of a file without it.
recordings: null
reading:
  label_column: null
  events_from: null
  trigger_channel: null
  trigger_mask: null
  trigger_idle: null
  trigger_shortest: null
  trigger_falls: null
  trigger_at_start: false
  drop_bad_channels: false
runtime.patience: null
runtime.keep_going: false
congruence.tuning: null
congruence.controls: false
congruence.methods: []
congruence.printed_dcr: null
geocca.multiview.evaluation.seeds: 1
geocca.multiview.evaluation.second_training: null
rvae.audited: [channels, moving, none]
rvae.model.encoder_widths: [32, 64, 16, 32, 64]
rvae.model.decoder_widths: [32, 16, 64, 32]
rvae.model.leaky_slope: 0.2
rvae.euclidean: {epochs: null, learning_rate: null, kl_end: null, diversity_weight: null, noise_scale: null}
rvae.experiment.shuffles: 1
rvae.experiment.shuffled_per_class: null
rvae.experiment.folds_together: {quick: 5, paper: 1}
fmca.maps.permutations: 3
fmca.maps.windows: 8
fmca.sinwav.network_repeats: 200
decoding:
  dataset: BNCI2014_004
  simulation:
    subjects: {quick: 3, paper: null}
    trials: {quick: 12, paper: null}
    rate: {quick: 80, paper: null}
  epochs:
    bands: []
    window: [0.5, 4.0]
    channels: null
    classes: null
    sessions: {quick: first, paper: null}
    rate: null
  rivals:
    bands:
    - [8, 30]
    window: [0.5, 3.5]
    networks:
      steps: {quick: 20, paper: 1000}
      batch_size: {quick: 64, paper: 256}
    tsmnet:
      epochs: {quick: 2, paper: 50}
      rate: null
  draws: {quick: 1, paper: 4}
