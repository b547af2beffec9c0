metrics:
- alignments.json
- audit.json
- intake.json
- methods.json
- table1.json
- table2.json
- tests.json
plots:
- ../../../plots/replications/congruence-ssvep/confusion.png
- ../../../plots/replications/congruence-ssvep/subjects.png
- ../../../plots/replications/congruence-ssvep/training_curves.png
