"""What to take off each reading, from spikes to the levels of its lines."""
