"""Seeded stand-ins for the public sets, and the papers' own simulations."""
