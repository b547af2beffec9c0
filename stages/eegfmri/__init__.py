"""The stages of the EEG-fMRI experiment."""
