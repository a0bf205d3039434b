"""The ways in: the Dagster definitions, the `evcsp` command and the Python API."""
