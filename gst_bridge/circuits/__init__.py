"""Words, placement, the schedule and its export to stim. Private."""
