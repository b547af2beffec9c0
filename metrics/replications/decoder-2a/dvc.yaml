metrics:
- ablation.json
- accuracy.json
- calibration.json
- conditions.json
- intake.json
plots:
- ../../../plots/replications/decoder-2a/calibration.png
- ../../../plots/replications/decoder-2a/live.png
- ../../../plots/replications/decoder-2a/training_curves.png
