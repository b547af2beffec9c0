"""Stages of the multi-view EEG experiment (Tables 2, 5 and 6)."""
