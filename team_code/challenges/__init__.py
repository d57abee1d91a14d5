"""What the organisers' own scripts call."""
