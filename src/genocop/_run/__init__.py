"""A run as its searches see it: `Run` and its views, the rounds and the schedule. Internal."""
