"""What files of every kind need: staged writing, numbers in text, and calls into GDAL."""
