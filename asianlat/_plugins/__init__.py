"""Finds the methods, lattices and models that plugins declare, chooses among them, and checks settings."""
