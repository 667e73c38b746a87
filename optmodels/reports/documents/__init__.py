"""What to say of each kind of answer."""
