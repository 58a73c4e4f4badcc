"""What every command needs from the system: safe writing, signals and a progress bar."""
