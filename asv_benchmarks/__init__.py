"""Benchmarks for asv. They run against older commits too, so they skip what a commit lacks."""
