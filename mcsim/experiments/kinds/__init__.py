"""One experiment a file: how it holds a cell, what it does to it, and what is read off."""
