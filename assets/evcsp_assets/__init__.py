"""The stages between a planner's files and the warehouse, as plain functions."""
