"""A result as files: numbers, fields, pictures and the report."""
