"""One stock point whose repairs are expedited from a threshold that follows the demand state."""
