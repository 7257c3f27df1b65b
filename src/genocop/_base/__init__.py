"""The types and formulas that every layer shares. Internal."""
