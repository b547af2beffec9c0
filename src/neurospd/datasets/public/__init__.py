"""Downloading and converting the public data sets."""
