"""A teaching model of a leg, and simulated people who move it."""
