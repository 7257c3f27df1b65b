"""Experiments by hand: the state of an `AskTell`, and what it asks for next. Internal."""
