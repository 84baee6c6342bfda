"""Small tools that know nothing of options."""
