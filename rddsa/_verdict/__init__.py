"""The pipeline from a snapshot to a verdict, cheap steps before dear ones."""
