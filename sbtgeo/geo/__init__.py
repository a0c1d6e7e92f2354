"""Longitudes, cells, areas, spatial queries and rasters."""
