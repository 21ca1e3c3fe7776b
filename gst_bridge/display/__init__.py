"""Tables, plots and progress for plain values; knows no model. Private."""
