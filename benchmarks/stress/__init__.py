"""A long randomised check of prices and Greeks. But for `bias`, it uses only the public interface.

Most cases are trades as desks write them: a month's window years ahead, seasoned trades with dated histories, uneven
weights, stepped curves, futures, and floating strikes on their last day or long after their window. Volatilities run
from 1% to 150%, spots from 0.0001 to 50,000, and rates from −2%. `--first 362 --cases 1` repeats one.

| case                                           | is compared with                              | on                |
|------------------------------------------------|-----------------------------------------------|-------------------|
| a lognormal arithmetic average                 | a quadrature of each partial sum's density    | price and Greeks  |
| European or geometric, under Heston or Lévy    | the transform, written and inverted again     | price and Greeks  |
| other trades with jumps                        | exact paths in numpy, and other tolerances    | price and delta   |
| a simulated factor model with a certain factor | the references above, on its clock            | price and delta   |
| a cell of a grid                               | the same contract alone                       | price and Greeks  |
| any model and terms, with wide parameters      | another method, and paths with no control     | price             |

A fault is a crash, a hang, or a gap wider than the errors allow, where a simulation counts six standard errors. A
deterministic Greek may be off by 0.1% of its largest size over the strikes. Continuous averages, spreads, the variance
and the other factor models are only in the last row. A simulated gamma or parameter derivative is not checked.
"""
