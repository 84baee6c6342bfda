"""The public functions, one module each. They check their arguments, call the engine, and warn."""
