"""The saved noise file, which docs/format.md describes."""
