"""Splits, the encoder, its pre-training, the classifiers, and the plan that joins them."""
