"""`python -m railmpc` is the `railmpc` command."""

from railmpc.cli import main

if __name__ == "__main__":
    main(prog_name="railmpc")
