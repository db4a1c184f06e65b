"""The one error of this package."""


class StartError(Exception):
    """The service cannot start. The message says why, and what to do."""
