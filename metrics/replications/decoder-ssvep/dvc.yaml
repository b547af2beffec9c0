metrics:
- ablation.json
- accuracy.json
- calibration.json
- conditions.json
- intake.json
plots:
- ../../../plots/replications/decoder-ssvep/calibration.png
- ../../../plots/replications/decoder-ssvep/live.png
- ../../../plots/replications/decoder-ssvep/training_curves.png
