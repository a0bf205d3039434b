"""The asset graph: its partitions, assets, checks and job."""
