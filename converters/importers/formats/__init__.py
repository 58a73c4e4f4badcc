"""One module or folder for each format that ``import`` reads."""
