"""Explanations of a result, from its evaluations alone."""
