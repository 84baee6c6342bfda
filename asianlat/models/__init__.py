"""What makes a price random: one module a family of models, and nothing of averages.

The models are public as `asianlat.Model` and so on. These modules are private.
"""
