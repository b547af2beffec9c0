"""How, where and when does EEG depend on EMG?"""
