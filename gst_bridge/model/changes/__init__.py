"""New models from old ones, and from errors given by hand."""
