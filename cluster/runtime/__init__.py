"""Feeding workers with tasks, and outliving their faults."""
