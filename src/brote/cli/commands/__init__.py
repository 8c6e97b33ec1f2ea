"""One module for each command or family of commands. Each lists its functions in `COMMANDS`."""
