"""The papers' methods, which carry a table of averages at each node of a lattice."""
