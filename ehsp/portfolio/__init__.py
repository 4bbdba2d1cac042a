"""The portfolio: its configurations, the schedule and the race on one core, and the plan for many workers."""
