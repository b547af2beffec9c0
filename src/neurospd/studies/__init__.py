"""A folder for each experiment, with all that it owns."""
