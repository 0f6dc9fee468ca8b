"""The thesis's claims, and the verdicts on them."""
