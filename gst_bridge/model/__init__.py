"""The noise model, its parts and its saved format. Private."""
