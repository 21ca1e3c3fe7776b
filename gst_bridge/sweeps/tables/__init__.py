"""What a sweep gives: its statistics, tables and plots."""
