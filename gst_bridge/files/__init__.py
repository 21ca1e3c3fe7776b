"""Decoding text, writing atomically, and the limits on input. Private."""
