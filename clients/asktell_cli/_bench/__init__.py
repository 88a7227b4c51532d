"""`asktell bench`, with a module for each of its subcommands."""
