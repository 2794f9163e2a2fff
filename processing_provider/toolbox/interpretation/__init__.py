"""The Interpretation group: from maps to points and lines, and against mapped geology."""
