"""Local solves that model the terms of a known goal, such as the residuals of a fit."""
