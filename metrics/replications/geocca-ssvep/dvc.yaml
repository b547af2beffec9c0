metrics:
- audit.json
- intake_multiview.json
- pretraining.json
- table2.json
- table5.json
- table6.json
plots:
- ../../../plots/replications/geocca-ssvep/figure10.png
- ../../../plots/replications/geocca-ssvep/figure9.png
- ../../../plots/replications/geocca-ssvep/training_curves.png
