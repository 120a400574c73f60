"""Non-refundable credits, which make tax piecewise linear in the parameters: `max(0, .)` terms and their binaries."""
