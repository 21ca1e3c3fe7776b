"""pyGSTi objects and files, turned into noise models. Private."""
