"""Closeness and harmonic centrality: siting by the distance to the nearest member."""
