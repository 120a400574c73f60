"""A law as a function of its open parameters: traced once into a graph, then enclosed over boxes of parameters."""
