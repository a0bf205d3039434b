"""What a bus's day asks of its drivers, and of its timekeeping."""

from evcsp_solver.jit import helper
from evcsp_solver.records import NEVER, Array, Day, Record


@helper
def spell_through(day: Day, trip: Record, since: int) -> tuple[int, int]:
    """The longest duty for a spell that ends on a trip, and when the duty for the next spell would begin."""
    longest, origin, destination = 0, day.places[trip.origin], day.places[trip.destination]
    if origin.staffed and origin.relief_s == 0:
        longest, since = trip.start + origin.trail_s - since, trip.start - origin.lead_s
    if trip.relieved_by < NEVER:
        longest, since = max(longest, trip.relieved_by - since), trip.taken_from
    if destination.staffed and destination.relief_s == 0:
        longest, since = max(longest, trip.end + destination.trail_s - since), trip.end - destination.lead_s
    return longest, since


@helper
def late_cost(table: Array, trip: int, slack_s: int) -> float:
    return table[trip, slack_s // 60] if 0 <= slack_s < 60 * table.shape[1] else 0.0
