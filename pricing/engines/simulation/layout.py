"""The columns of the arrays that the path kernel reads and writes."""

# An entry adds amount·R and weight·log R to a claim's sums at a node, where R is the underlying over its mean.
NODE, CLAIM, AMOUNT, WEIGHT, LAST = range(5)
ENTRY = 5

# A claim's arithmetic average is KNOWN + Σ amount·R, and its geometric one exp(LOG_LEVEL + Σ weight·log R).
KNOWN, LOG_LEVEL, FINAL, NOISE, GEOMETRIC, STRIKE_TYPE, CONTROL = range(7)
TERMS = 7
FIXED, FLOATING, SPREAD = range(3)  # in the order of `Payoff`
# The control is nothing, the gain, the option on the other average, the option itself, or the lower bound.
NONE, MEAN, TWIN, OWN, BOUND = range(5)

# Moments, by [claim, call or put, moment, strike]. The rest is the payoff less its control; HITS counts nonzero ones.
HITS, MEAN_REST, MEAN_CONTROL, SQUARES_REST, CROSS, SQUARES_CONTROL = range(6)
MOMENTS = 6

# A claim's summary: the sum of its averages, less their twins under that control; then the largest of B, −B, C, −C, the
# gap to the twin average, and −gap.
TOTAL, EXTREMES = range(2)
SUMMARY = 7
