"""Ticks, bars and time."""
