"""The errors that users are meant to see."""


class InputError(ValueError):
    """A file, option or setting is wrong. The message names the place, the cause and the cure."""


class FitError(ValueError):
    """A model cannot be fitted to these bars. The message says why."""
