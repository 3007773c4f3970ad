"""`python -m bt_exec` is the `bt-exec` command."""

from bt_exec.cli.app import main

if __name__ == "__main__":
    main()
