"""From a survey's file or layer to readings, and back to a layer."""
