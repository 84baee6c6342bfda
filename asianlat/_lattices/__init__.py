"""One module a family of lattices: nodes and transition probabilities, and nothing of averages.

Every module here whose name has no leading underscore is loaded as a plugin.
"""
