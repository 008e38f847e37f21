"""The axes of every risk array, in order."""

SIDES = ("long", "short")
LONG, SHORT = range(2)

MEASURES = ("close", "touch")
CLOSE, TOUCH = range(2)

VAR, ES = range(2)
