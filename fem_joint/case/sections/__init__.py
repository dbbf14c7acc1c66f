"""The sections of a case file. Each checks its keys; `fem_joint.geometry` checks that the sections fit together."""
