"""The last step of a request: the outputs that are found from its prices."""

from collections.abc import Sequence

from ..inputs.values import Floats
from .dispatch import Pending, Values, begin
from .request import Request
from .revaluation import revalued


def price_request(request: Request) -> Values:
    pending = begin(request)
    return finish(pending, [pending.chunk(index) for index in range(pending.chunks)])


def finish(pending: Pending, chunks: Sequence[Floats]) -> Values:
    """Merge the results of all chunks, given in the order of their indices."""
    values, request = pending.merged(chunks), pending.whole or pending.request
    if not request.variables:
        return values
    values |= revalued(request, values)
    if "implied_vol" in values or "normal_vol" in values:
        from .implied import implied_vols, normal_vols  # loads scipy.special, which a price does not need

        if "implied_vol" in values:
            values["implied_vol"], _ = implied_vols(request, values["price"], values["error"])
        if "normal_vol" in values:
            values["normal_vol"] = normal_vols(request, values["price"], values["error"])
    return values
