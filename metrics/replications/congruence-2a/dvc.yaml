metrics:
- alignments.json
- audit.json
- intake.json
- methods.json
- table1.json
- table2.json
- tests.json
plots:
- ../../../plots/replications/congruence-2a/confusion.png
- ../../../plots/replications/congruence-2a/subjects.png
- ../../../plots/replications/congruence-2a/training_curves.png
- ../../../plots/replications/congruence-2a/printed.png
