"""The Edge filters group."""
