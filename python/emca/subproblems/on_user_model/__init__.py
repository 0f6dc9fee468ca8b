"""The answerer for an edited model, which alone accepts, prices and rules out plans."""
