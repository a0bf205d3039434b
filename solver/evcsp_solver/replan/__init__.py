"""Re-planning a day that is under way: all that has started stays, and the rest is repaired and searched.

Departure times are decisions here, so this shares nothing with the planning search. The plain checker is its judge.
"""
