"""Digitising a page: its grid, ink and text, and from those its leads."""
