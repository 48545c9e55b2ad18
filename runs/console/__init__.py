"""How work in progress tells the user of notes, warnings and progress, and how it is stopped."""
