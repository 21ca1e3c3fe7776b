"""Process matrices from outside pyGSTi."""
