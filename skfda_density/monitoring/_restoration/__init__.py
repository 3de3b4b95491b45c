"""Replacements, fills and proposals for the readings of a table."""
