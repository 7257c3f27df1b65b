"""What sets up a run, drives its engine and ends it. Internal."""
