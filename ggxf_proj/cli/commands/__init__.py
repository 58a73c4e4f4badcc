"""One file for each command. Each imports the code that does its work only when it runs."""
