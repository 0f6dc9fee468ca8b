"""Instances from real site lists and users."""
