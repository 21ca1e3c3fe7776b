"""pyGSTi's models, circuits and JSON files."""
