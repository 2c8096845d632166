"""Values that are allowed, but far likelier to be in the wrong units."""

USUAL_MULTIPLIERS = (0.25, 2.0)
"""Of a floating strike. Beyond them it is a price or a percentage."""
LARGEST_VOLATILITY = 5.0
"""Beyond it, a lognormal volatility is in points."""
_LARGEST = {
    **dict.fromkeys(("rate", "dividend"), 1.0),
    **dict.fromkeys(("sigma", "levy_sigma"), LARGEST_VOLATILITY),
}
_IN_PRICE_UNITS = ("bachelier", "square_root_jump")


def is_percentage_typed(model: str, key: str, value: float) -> bool:
    """Whether 30 seems to stand for 30%."""
    return abs(value) >= _LARGEST.get(key, float("inf")) and not (key == "sigma" and model in _IN_PRICE_UNITS)
