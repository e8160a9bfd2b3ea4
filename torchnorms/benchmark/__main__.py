"""`python -m torchnorms.benchmark`."""

import sys

from torchnorms.benchmark import main

sys.exit(main())
