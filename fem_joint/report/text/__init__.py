"""Findings in sentences, the same in the reports and in the terminal."""
