"""Twirled and coherent detector error models. Private."""
