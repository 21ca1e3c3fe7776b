"""The independent ways of simulating a Process."""
