"""One module a method: its settings, its spec and a short `solve`.

Every module here whose name has no leading underscore is a plugin, and declares the one method that it is
named after. Most are imported only when they are needed. A test holds both rules to the declarations.
"""

AUTOMATIC = ("density", "geometric", "quadrature")  # those with a priority, which every first price needs
