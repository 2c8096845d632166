"""The codes of the `status` and `method` variables. They are stored, so they never change."""

from enum import IntEnum


class Status(IntEnum):
    """How far a cell's price can be trusted.

    Example:
        >>> Status(1).name
        'OK'
    """

    PENDING = 0  # not priced yet
    OK = 1  # the error is within the tolerance
    INEXACT = 2  # it is not, and says by how much
    INVALID = 3  # the inputs do not go together
    FAILED = 4  # no usable number came out
    FORMAL = 5  # the model's transform belongs to no real process


class Method(IntEnum):
    """Which method priced a cell. In lower case, the names are the choices of `numerics.method`.

    Example:
        >>> Method(3).name
        'RECURSION'
    """

    NONE = 0
    COS = 1
    FOURIER = 2
    RECURSION = 3
    MONTE_CARLO = 4
    CLOSED_FORM = 5
    CONDITIONAL = 6
