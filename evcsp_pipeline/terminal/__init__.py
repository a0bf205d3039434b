"""What the commands print: live progress, the summary of a plan, and tables."""
