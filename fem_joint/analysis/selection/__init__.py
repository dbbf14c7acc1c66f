"""Which ball gets which model."""
