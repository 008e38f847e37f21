"""Recursions that forecast the scale of the next bar."""
