"""`python -m verifier` is the `verify` command."""

import sys

from verifier.cli import main

sys.exit(main())
