"""From a GTFS zip or folder to stored text tables, and from those to one day's bus trips."""
