"""Pricing blocks, and the lazy Dataset that they make up."""
