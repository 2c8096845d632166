"""From a request to prices, Greeks, implied volatilities, moments and densities."""
