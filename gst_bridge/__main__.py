"""`python -m gst_bridge`, the same as the `gst-bridge` command."""

from gst_bridge.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
