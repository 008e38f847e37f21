"""From the prices of options to the risk that they imply. No I/O."""
