"""Files that vary in time: when each record stands, which of them a run needs, and where those are kept."""
