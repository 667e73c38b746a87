"""The dual-index policy: one stock point that expedites repairs above a threshold by state."""
