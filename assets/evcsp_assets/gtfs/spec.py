"""The part of GTFS that planning reads."""

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

NEEDED_FILES = ("routes", "stop_times", "stops", "trips")

NEEDED_COLUMNS = {
    "calendar": ("service_id", *WEEKDAYS, "start_date", "end_date"),
    "calendar_dates": ("service_id", "date", "exception_type"),
    "frequencies": ("trip_id", "start_time", "end_time", "headway_secs"),
    "routes": ("route_id", "route_type"),
    "shapes": ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"),
    "stop_times": ("trip_id", "stop_id", "stop_sequence"),
    "stops": ("stop_id", "stop_lat", "stop_lon"),
    "trips": ("route_id", "service_id", "trip_id"),
}

OPTIONAL_COLUMNS = {
    "routes": ("route_short_name", "route_long_name"),
    "stop_times": ("arrival_time", "departure_time", "pickup_type", "shape_dist_traveled"),
    "stops": ("stop_name", "parent_station"),
    "trips": ("block_id", "shape_id"),
}

BUS_ROUTE_TYPES = frozenset([3, *range(200, 300), *range(700, 800)])


def planning_columns(table: str) -> tuple[str, ...]:
    return NEEDED_COLUMNS.get(table, ()) + OPTIONAL_COLUMNS.get(table, ())
