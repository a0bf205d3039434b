"""Drivers: their rules, their network and its pricer, and the annealing that gives first duties."""
