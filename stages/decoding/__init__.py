"""The stages of the decoding experiment."""
