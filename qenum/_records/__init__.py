"""What runs and audits leave behind, as plain data. Whatever shows or stores it lies above."""
