"""The `railmpc` command, which is also `python -m railmpc`."""

import gc
import sys

from railmpc._shadowing import ShadowedPackageError

# New objects between the collector's passes. Python's own 700 spends a tenth of a command searching through what it
# imports and reads, none of which is garbage.
COLLECT_EVERY = 200_000


def main() -> None:
    gc.set_threshold(COLLECT_EVERY)
    try:
        from railmpc import cli

        cli.main(prog_name="railmpc")
    except ShadowedPackageError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # or the exit searches it all again


if __name__ == "__main__":
    main()
