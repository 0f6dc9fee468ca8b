"""The answerers for an edited model, which alone accepts and prices plans."""
