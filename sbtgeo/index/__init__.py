"""The abundance index of any fitted model, and the checks on that model."""
