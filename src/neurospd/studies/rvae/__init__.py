"""Do generated covariance matrices help a classifier?"""
