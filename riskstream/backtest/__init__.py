"""Walk-forward runs, the tests that judge them, and the report."""
