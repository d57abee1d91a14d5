"""The networks' input features: coarse measurements and a median beat, at 100 Hz.

Saved models depend on these exact numbers, so they must not change. What a reading reports is in `clinical`.
"""
