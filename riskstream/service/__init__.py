"""Wires the feeds, the core, the store and the server together."""
