"""Stages of the simulation (Figure 3)."""
