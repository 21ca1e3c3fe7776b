"""Choosing the gauge of a fit."""
