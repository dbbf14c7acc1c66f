"""Which ball gets which model.

A `JointTable` holds what is known of every ball. `policy.next_jobs` reads it and names the models that are still worth
solving. An `Executor` solves those into a new table, and repeats until none is left.
"""
