"""ChannelSampler: independent error channels, sampled sparsely."""
