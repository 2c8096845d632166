"""The last step of a request: the outputs that are found from its prices."""

from collections.abc import Sequence

from ..inputs.values import Floats
from .dispatch import Pending, Values, begin
from .request import Request


def price_request(request: Request) -> Values:
    pending = begin(request)
    return finish(pending, [pending.chunk(index) for index in range(pending.chunks)])


def finish(pending: Pending, chunks: Sequence[Floats]) -> Values:
    """Merge the results of all chunks, given in the order of their indices."""
    values = pending.merged(chunks)
    if "implied_vol" in values:
        from .implied import implied_vols  # loads scipy.special, which a price does not need

        values["implied_vol"], _ = implied_vols(pending.whole or pending.request, values["price"], values["error"])
    return values
