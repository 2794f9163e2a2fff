"""Edge filters: field in, image of its edges out.

Each filter is a function in `filters` and a declaration in `catalogue`. The balancers of such
images and the filter that a user types are here too. Picking the edges out is `tracing`.
"""
