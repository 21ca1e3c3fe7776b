"""One self-contained HTML page about a noise model. Private."""
