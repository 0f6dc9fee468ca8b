"""Methods that the thesis does not have."""
