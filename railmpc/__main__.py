"""The `railmpc` command, which is also `python -m railmpc`."""

import sys

from railmpc._shadowing import ShadowedPackageError


def main() -> None:
    try:
        from railmpc import cli

        cli.main(prog_name="railmpc")
    except ShadowedPackageError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
