"""What a model says of a schedule, whichever method asks: its transform and its forwards.

The transform of a weighted sum of log-prices solves Riccati equations in a sweep backwards from the last fixing. A
fixing adds its weight to the loading on the log-price, and a continuous window adds to that loading's slope. A futures
price, the variance and the price in `square_root_jump` are loadings on other rows of the same state. Carry, curves and
past fixings only shift the result.

The sweep takes a band of frequencies at a time, in vector registers. Between fixings it takes an exact step if the
model has one, and otherwise the embedded Runge-Kutta pair that crosses the interval most cheaply.

This package lies outside `engines` because every method needs the forwards, which come from these equations.
"""
