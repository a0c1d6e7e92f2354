"""CPUE standardisation: the prediction table, the abundance index, and the checks on a model."""
