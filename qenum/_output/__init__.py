"""Results and audits as words, JSON, CSV and reports."""
