"""Logical error sweeps, error budgets and differences between calibrations. Private."""
