"""Buses: their battery, their network and its pricer, and the flow and annealing that give first tasks."""
