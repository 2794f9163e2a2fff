"""Geosoft databases. Their layout is that of the clean-room study in jcapriot/pygdb."""
