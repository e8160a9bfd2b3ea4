"""`python -m torchnorms.benchmark`."""

from torchnorms.benchmark import main

raise SystemExit(main())
