"""Calibrations: tables of T1 and T2, and the figures that IBM and Google publish."""
