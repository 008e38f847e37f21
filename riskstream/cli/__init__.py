"""The commands, one file each. Heavy imports stay inside them, so that --help is quick."""
