"""Does pre-training on many channels help to classify from few?"""
