"""Tolerances and scenarios. The searches below know nothing of them."""
