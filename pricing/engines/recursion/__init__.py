"""Arithmetic averages under Lévy models, by a recursion on the transform."""
