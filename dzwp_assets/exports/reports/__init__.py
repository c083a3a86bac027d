"""This package makes the HTML reports: one of a day's dispatch, and one of a replay."""
