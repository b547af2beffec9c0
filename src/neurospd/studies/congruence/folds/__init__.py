"""The study's folds: their inputs, their plans, and the work that each does."""
