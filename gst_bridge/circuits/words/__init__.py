"""The model's gates that stand for each stim gate."""
