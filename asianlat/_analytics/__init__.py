"""Closed forms and the rules of exercise. Like the methods, they use only what plugins are offered."""
