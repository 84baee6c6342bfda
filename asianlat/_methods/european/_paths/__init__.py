"""Simulation of whole paths: under the models that are not lognormal, and for barriers and geometric means.

It shares no numerics with the deterministic methods, so that it can check them.
"""
