"""The parts that any network can switch on. See docs/methods.md."""
