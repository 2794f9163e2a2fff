"""Several surveys as one grid."""
