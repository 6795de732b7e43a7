import sys

from agescale.cli.main import main

sys.exit(main())
