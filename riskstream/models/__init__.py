"""From bars to VaR and expected shortfall."""
