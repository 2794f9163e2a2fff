"""From readings along lines to a clean grid: corrections, levelling, gridding and microlevelling.

Everything takes `Readings`, in ground metres and seconds. A correction returns what to take off
each reading, so that the caller can keep it beside the result.
"""
