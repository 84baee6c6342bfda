"""The default method for Bermudan and American options."""
