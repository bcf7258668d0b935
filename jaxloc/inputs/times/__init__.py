"""Reading columns of dates, times and durations."""
