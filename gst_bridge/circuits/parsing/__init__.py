"""A user's circuit, taken apart into lines."""
