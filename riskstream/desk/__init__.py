"""Books, limits and incidents. Facts and commands go in; events and notices come out. No I/O."""
