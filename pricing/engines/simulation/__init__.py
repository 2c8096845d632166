"""Monte Carlo: paths in batches, controls with known means, and errors that cover what a sample can miss."""
