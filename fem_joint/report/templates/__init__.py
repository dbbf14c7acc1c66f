"""The Jinja templates of the pages, and their script."""
