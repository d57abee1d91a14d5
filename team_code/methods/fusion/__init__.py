"""The default method. See docs/methods/fusion.md."""
