"""Chooses the formulas that lead from the given quantities to a target."""
