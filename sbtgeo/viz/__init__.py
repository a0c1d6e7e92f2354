"""Static maps, interactive maps and charts."""
