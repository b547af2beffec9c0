congruence.simulation.subjects: 3
congruence.simulation.trials: 6
congruence.epochs.channels: [FC3, FC4, C3, Cz, C4, Pz]
congruence.dcr.steps: 5
congruence.rifu.steps: 5
congruence.rifunet.steps: 5
congruence.spd_dcnet.steps: 5
congruence.tsmnet.epochs: 1
congruence.printed_dcr.steps: 5
congruence.tuning.logistic_c: [0.01, 1.0]
congruence.tuning.svm_c: [1.0]
congruence.tuning.shrinkage: [0.5]
