"""What runs in a fold: Table 1's classifiers, the maps of dependence, and SinWav."""
