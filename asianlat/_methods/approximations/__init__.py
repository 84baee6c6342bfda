"""Formulas and bounds from the literature, for comparison."""
