"""The commands, grouped by subject. Each imports the code that does its work only when it runs."""
