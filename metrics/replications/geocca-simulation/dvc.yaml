metrics:
- simulation.json
plots:
- ../../../plots/replications/geocca-simulation/figure3.png
- ../../../plots/replications/geocca-simulation/training_curves.png
