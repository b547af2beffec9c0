metrics:
- ablation.json
- accuracy.json
- calibration.json
- conditions.json
- intake.json
plots:
- ../../../plots/replications/decoder-2b/calibration.png
- ../../../plots/replications/decoder-2b/live.png
- ../../../plots/replications/decoder-2b/training_curves.png
