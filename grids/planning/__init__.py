"""How a grid is cut into blocks, from the job alone."""
