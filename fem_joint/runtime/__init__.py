"""What a run needs of its machine: threads, child processes and folders. Any layer may import it."""
