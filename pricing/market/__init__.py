"""Today's market, and the files that describe it."""
