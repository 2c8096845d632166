"""Telling a bucket's passing trouble from a refusal, and waiting for it to pass."""

import logging
import random
import time
from collections.abc import Callable
from typing import TypeVar

logger = logging.getLogger("asiangrid")

BRIEF_SECONDS = 5.0
"""How long a request is tried when nobody has asked for more. It covers a dropped connection or a throttled burst."""
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 15.0
_EXPIRED = ("ExpiredToken", "InvalidToken", "InvalidTokenId", "TokenRefreshRequired", "RequestExpired")
_BUSY = (408, 429, 500, 502, 503, 504)

T = TypeVar("T")


class Outage(OSError):
    """The store cannot be reached for now."""

    def __init__(self, location: str, cause: str, expired: bool = False) -> None:
        super().__init__(f"cannot reach {location}: {cause}")
        self.expired = expired


def as_outage(location: str, error: BaseException, has_answered: bool) -> Outage | None:
    """None if trying again cannot help. `has_answered` says that the same keys were once accepted."""
    from botocore import exceptions, parsers

    cause = error.__cause__ if isinstance(error.__cause__, exceptions.ClientError) else error
    if isinstance(cause, exceptions.ClientError):
        code = str(cause.response.get("Error", {}).get("Code"))
        status = cause.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        # The answer to a HEAD request has no body, so an expired token shows only as the status 400.
        if code in (*_EXPIRED, "400") or (code == "InvalidAccessKeyId" and has_answered):
            return Outage(location, f"the AWS token has expired or is not valid ({code}), so renew it", expired=True)
        if status in _BUSY or code == "RequestTimeout":
            return Outage(location, f"the service is unavailable (HTTP {status}, {code})")
        return None
    if isinstance(cause, exceptions.CredentialRetrievalError | exceptions.TokenRetrievalError):
        return Outage(location, f"the AWS token could not be renewed ({cause})", expired=True)
    broken = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)
    if isinstance(cause, (*broken, parsers.ResponseParserError, TimeoutError, ConnectionError)) or (
        type(cause).__module__.startswith("aiohttp")  # an answer that broke off
    ):
        return Outage(location, f"the service does not answer ({type(cause).__name__})")
    return None


def pause_after(failures: int) -> float:
    """Seconds, which double with each failure. They are spread, so that workers do not all return together."""
    return min(_FIRST_PAUSE_SECONDS * 2.0 ** min(failures, 20), _LONGEST_PAUSE_SECONDS) * random.uniform(0.5, 1)


def outlast(request: Callable[[], T], patience: float | None) -> T:
    """Repeat a request while it meets an outage, for up to `patience` seconds, or else briefly."""
    patience = BRIEF_SECONDS if patience is None else patience
    started, failures, warned = time.monotonic(), 0, False
    while True:
        try:
            return request()
        except Outage as outage:
            waited = time.monotonic() - started
            if waited >= patience:
                raise
            if waited > BRIEF_SECONDS and not warned:
                logger.warning("%s; trying again for up to %.0f s", outage, patience)
                warned = True
            time.sleep(min(pause_after(failures), patience - waited))
            failures += 1
