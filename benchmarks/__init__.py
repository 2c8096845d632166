"""Speed and memory, measured side by side with what they are compared to. `make bench` runs them."""
