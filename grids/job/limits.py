"""The stated limits of a job. That on fixings belongs to the contract."""

MAX_CELLS = 10**10
MAX_AXES = 20
MAX_AXIS_LENGTH = 10**6
MAX_MODELS = 100
MAX_JOB_BYTES = 4 * 2**20
