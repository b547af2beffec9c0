"""Looking through a data set for problems before any training."""
