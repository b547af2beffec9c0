metrics:
- ablation.json
- accuracy.json
- calibration.json
- conditions.json
- intake.json
plots:
- ../../../plots/replications/decoder-physionet/calibration.png
- ../../../plots/replications/decoder-physionet/live.png
- ../../../plots/replications/decoder-physionet/training_curves.png
