"""The built-in methods, in a folder for each family. What several families share is beside the folders.

Every module of a family whose name has no leading underscore is a plugin, and declares the one method that
it is named after. Most are imported only when they are needed. A test holds both rules to the declarations.
"""

FAMILIES = ("approximations", "early_exercise", "european", "pde", "spectral", "trees")
AUTOMATIC = ("correlated", "density", "geometric", "quadrature")  # of the highest priority: never deferred
