"""Models and circuits written as text."""
