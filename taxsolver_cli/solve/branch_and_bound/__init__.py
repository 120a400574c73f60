"""Branch and bound over the binaries, whose tree is also the proof."""
