"""The names of versions 0.1.0 and 0.2.0, and the code that only programs written for them call.

Importing this package installs the old names. `team_code/__init__.py` does that, and nothing else imports it.
"""

import sys

from team_code._compat.importing import OldNameFinder

# First, or Python's own finder would load a renamed package's modules a second time, under their old names.
sys.meta_path.insert(0, OldNameFinder())
