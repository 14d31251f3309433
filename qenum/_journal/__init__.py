"""One SQLite file per run. docs/journals.md gives the format."""
