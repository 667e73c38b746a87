"""From the LP relaxation to a whole plan, and from its bound to a proof."""
