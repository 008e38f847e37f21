"""Time of day: the seasonal scale of each bar, and what trading lies ahead of it."""
