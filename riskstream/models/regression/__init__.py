"""Whole models that regress the tail of a loss on lagged predictors."""
