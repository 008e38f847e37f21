"""The papers' studies, repeated with the code that runs live."""
