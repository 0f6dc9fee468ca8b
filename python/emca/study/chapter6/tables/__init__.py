"""The thesis's numbered tables and figures, made from our runs."""
