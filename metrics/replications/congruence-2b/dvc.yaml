metrics:
- alignments.json
- audit.json
- intake.json
- methods.json
- table1.json
- table2.json
- tests.json
plots:
- ../../../plots/replications/congruence-2b/confusion.png
- ../../../plots/replications/congruence-2b/subjects.png
- ../../../plots/replications/congruence-2b/training_curves.png
