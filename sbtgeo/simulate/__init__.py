"""Seeded fisheries and tag programmes with known truth."""
