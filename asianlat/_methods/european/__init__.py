"""The methods for any European option."""
