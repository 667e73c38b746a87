"""One policy per part under a few shared limits, by column generation."""
