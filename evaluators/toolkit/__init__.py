"""The public evaluators, for one part or one network. They check their arguments."""
