"""Error bars, from a confidence region or from bootstrap refits."""
