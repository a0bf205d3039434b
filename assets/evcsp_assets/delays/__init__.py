"""Days of delays, drawn or read: simulating a stored plan on them, and pricing them for a robust plan."""
