"""The codes of the `status` and `method` variables. They are stored, so they never change."""

from enum import IntEnum


class Status(IntEnum):
    PENDING = 0
    OK = 1
    INEXACT = 2
    INVALID = 3
    FAILED = 4
    FORMAL = 5


class Method(IntEnum):
    NONE = 0
    COS = 1
    FOURIER = 2
    RECURSION = 3
    MONTE_CARLO = 4
    CLOSED_FORM = 5
