"""Does DeepGeoCCA find the source that two simulated views share?"""
