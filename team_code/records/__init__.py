"""From files and folders to `Record`s and their labels."""
