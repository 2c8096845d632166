"""The summary in docs/validation.md, of examples/papers/ and of the reference prices in tests/reference/."""
