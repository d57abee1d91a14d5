"""Constants that nothing uses any more, with the values that they had."""

CROP = 800
FLAT_MM = 0.09
LEAST_SIDE = 200
OVERLAP = 200
QUIET_MV = 0.03
