"""Argument parsing for the gst-bridge command. Private."""
