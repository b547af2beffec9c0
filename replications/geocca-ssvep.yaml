version: 1
experiment: multiview
data:
  name: SSVEP exoskeleton
  about: >-
    Three flicker frequencies and rest in 12 subjects, 32 trials a session (Kalunga, Chevallier
    et al. 2016; CC0). O1 and O2 are paired with all eight channels.
  relation: other
  folder: ssvep_exo
  source: >-
    Take the recordings of github.com/sylvchev/dataset-ssvep-exoskeleton (MOABB's Kalunga2016) at
    commit faf331c, without those that its authors exclude. Save each with its labels as
    annotations, and list them in a manifest, recordings.csv, with the columns path, subject and
    session.
cost: About 10 CPU-minutes.
cuts: >-
  One time segment and the three bands that hold the flicker frequencies, and 4 folds in place of
  10, since a class has 8 trials a session. The paper budget's learning rate does not converge on so
  few trials, so the rows are trained with longer steps, and the three headline rows are repeated
  at the paper budget. The sweep of Table 6a has two values of ε in place of seven.
params:
  budget: paper
  geocca.dataset: recordings/recordings.csv
  geocca.second_dataset: null
  geocca.multiview.views.other.few: [O1, O2]
  geocca.multiview.views.other.window: [2.0, 5.0]
  geocca.multiview.views.other.segments: 1
  geocca.multiview.bank.low: 12
  geocca.multiview.bank.high: 24
  geocca.multiview.evaluation.folds: 4
  geocca.multiview.evaluation.seeds: 3
  geocca.multiview.eps_sweep: [0.9, 0.05]
  # Chosen by whether the training losses level off, before any accuracy was computed.
  geocca.multiview.evaluation.pretraining:
    {epochs: 10, batch_size: 72, learning_rate: 0.1, weight_decay: 0.0}
  geocca.multiview.evaluation.downstream:
    {epochs: 60, batch_size: 32, learning_rate: 0.05, weight_decay: 0.0}
  geocca.multiview.evaluation.second_training:
    name: at the paper budget
    pretraining: {epochs: 50, batch_size: 128, learning_rate: 0.001, weight_decay: 0.0}
    downstream: {epochs: 50, batch_size: 29, learning_rate: 0.001, weight_decay: 0.0}
