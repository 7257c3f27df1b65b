"""Python processes that can be killed. Nothing here imports the rest of the package."""
