"""DampingSampler: weighted shots with T1 and T2 decay that is not twirled."""
