"""The two views of each data set: how they are made, and how they lie on disk."""
