"""What every command shows: its report, warnings and progress."""
