"""The exception of a run that could not finish."""


class RunError(RuntimeError):
    """Work stopped for a reason other than bad input. What was finished is kept; the message says how to go on."""

    __module__ = "asiangrid.cluster"
