"""Where ticks and bars come from."""
