"""A noise model as text, tables and plots."""
