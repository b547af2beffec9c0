"""The decoder against baselines and the papers' networks, on held-out subjects."""
