fmca.simulation.subjects: 3
fmca.simulation.trials: 1
fmca.network.n_components: 4
fmca.network.widths.quick: [8, 8]
fmca.training.iterations: 4
fmca.training.batch_size: 8
fmca.classifier.training.iterations: 4
fmca.baselines.eegnet.training.iterations: 4
fmca.evaluation.folds_run: 2
fmca.maps.reference_trials: 10
fmca.sinwav.samples: 64
fmca.sinwav.cycles: [3, 5]
fmca.sinwav.train_trials: 64
fmca.sinwav.iterations: 4
fmca.simulation.channels.quick: [Fz, FC3, C3, C1, C4, Pz, O1, O2]
fmca.sinwav.network_repeats: 4
fmca.maps.permutations: 1
fmca.maps.windows: 2
