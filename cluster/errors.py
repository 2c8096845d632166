"""The exception of a run that could not finish."""

RESUME = "Finished work is kept: run the same command again to resume."


class RunError(RuntimeError):
    """Work stopped for a reason other than bad input. What was finished is kept; the message says how to go on.

    >>> try:
    ...     surface = run(Job.from_file("job.toml"), "surface.zarr", client=client)
    ... except RunError as error:
    ...     print(f"run it again to resume: {error}")
    """

    __module__ = "asiangrid.cluster"


class Stalled(RunError):
    """There has been no worker to use for too long. Whoever started the cluster may know why."""
