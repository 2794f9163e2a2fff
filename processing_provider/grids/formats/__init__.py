"""The formats that GDAL misreads or cannot read. Each gives a `StoredGrid`."""
