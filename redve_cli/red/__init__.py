"""The RED problem, its data terms, the learned schedule and the choice of solver."""
