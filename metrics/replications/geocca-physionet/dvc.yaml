metrics:
- audit.json
- intake_multiview.json
- pretraining.json
- table2.json
- table5.json
- table6.json
plots:
- ../../../plots/replications/geocca-physionet/figure10.png
- ../../../plots/replications/geocca-physionet/figure9.png
- ../../../plots/replications/geocca-physionet/training_curves.png
