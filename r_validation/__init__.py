"""Checks of skfda_density's numbers against R. Run ``python -m r_validation``."""
