"""The workflows, as code that saves them for the modeler."""
