"""The core: ticks, time and fits go in; events and requests for fits come out. No I/O."""
