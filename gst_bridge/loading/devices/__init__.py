"""Many GST runs, joined into the model of one machine."""
