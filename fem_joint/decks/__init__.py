"""A model as an input deck for CalculiX or Abaqus."""
