"""Files that vary in time: the time of each record, which records a run needs, and how those are stored."""
