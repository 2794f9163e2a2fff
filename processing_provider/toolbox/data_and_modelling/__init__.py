"""The Data and modelling group: bringing a grid in, and making one."""
