"""Streaming value at risk and expected shortfall."""
