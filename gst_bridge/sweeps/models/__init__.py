"""The models that a sweep compares: what each makes of a schedule, and how it is sampled."""
