rvae.simulation.subjects: 2
rvae.simulation.trials: 4
rvae.model.epochs: 2
rvae.experiment.prior_per_class: 20
rvae.experiment.posterior_per_trial: 1
rvae.experiment.shuffles: 2
