"""A user's own network or method. See docs/your-own-network.md."""
