"""Starting Dagster: its settings for one machine and for a cluster, the UI with its daemon, and the workers."""
