"""Re-planning a stored version from a dispatcher's events, and the rolling day of a simulation."""
