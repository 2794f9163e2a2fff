"""How a survey was flown or walked: its lines and ties, their crossings and their neighbours."""
