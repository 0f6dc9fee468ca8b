"""Instances drawn by the C generator, from a name and a preset."""
