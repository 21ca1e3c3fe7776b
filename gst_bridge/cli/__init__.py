"""Argument parsing for the gst-bridge command. Private."""

from gst_bridge.cli._main import main
