"""Column generation: the master, the loop that prices against it, and the dive to whole numbers."""
