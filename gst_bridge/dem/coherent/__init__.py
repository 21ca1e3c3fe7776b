"""The detector error model that keeps the interference of coherent errors."""
