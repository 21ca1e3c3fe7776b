"""GST results: folders, objects and checkpoints."""
