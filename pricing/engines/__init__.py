"""The pricing methods, a folder each, behind one interface."""
