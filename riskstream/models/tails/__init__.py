"""Distributions of standardised losses."""
