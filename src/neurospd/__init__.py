"""Reproducible geometric deep learning for EEG, fMRI and EMG."""

__version__ = "0.2.0"
