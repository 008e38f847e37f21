"""How well one fit describes the bars that it was fitted to."""
