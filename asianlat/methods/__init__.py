"""One module a method: its settings, its spec and a short `solve`.

Every module here whose name has no leading underscore is loaded as a plugin.
"""
