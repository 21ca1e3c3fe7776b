"""Each source's share of the logical error rate."""
