"""One module for each command: whole jobs, from files to files."""
