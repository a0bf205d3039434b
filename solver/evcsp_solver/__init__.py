"""The solver: an instance in, a plan out. It knows no files, tables or Dagster."""
