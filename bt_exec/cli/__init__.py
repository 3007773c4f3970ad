"""The `bt-exec` command. Each subcommand is a module with a function called `command`."""
