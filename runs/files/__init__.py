"""Plain files of any kind: replacing them safely, and CSV, JSON and TOML."""
