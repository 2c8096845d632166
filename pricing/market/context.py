"""What a market tells the readers of its files. It lies apart so that a market without files loads no reader."""

import datetime as dt
from typing import NamedTuple


class Context(NamedTuple):
    today: dt.date | None = None
    has_commodity: bool = False
    spot: float | None = None
