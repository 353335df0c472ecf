"""The published and textbook cases, as TOML data."""
