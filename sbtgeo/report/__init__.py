"""One page design, and one builder per analysis."""
