"""`python -m agescale.runner.main`: Snakemake's own command, for `agescale run`.

It differs only in how it ends on Ctrl-C before the first job, or when its reader has gone.
"""

import sys

from agescale.runner.user_errors import INTERRUPTED, outlive_readers

if __name__ == "__main__":
    try:
        outlive_readers()
        from agescale.runner.snakemake_internals import run_snakemake

        run_snakemake()
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr)
        sys.exit(130)
