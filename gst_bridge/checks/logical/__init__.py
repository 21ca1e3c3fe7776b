"""The trust figure: each model's logical error rate against the exact one, on a small code."""
