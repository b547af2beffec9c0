"""What do simultaneous EEG and fMRI share?"""
