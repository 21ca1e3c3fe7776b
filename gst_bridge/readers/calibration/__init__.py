"""Calibration tables."""
