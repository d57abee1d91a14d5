"""Constants of version 0.1.0 that nothing uses any more, with the values that they had."""

CROP = 800
FLAT_MM = 0.09
LEAST_SIDE = 200
QUIET_MV = 0.03
