"""Error conditions: carrying a site's failure backward until it is refuted or meets the snapshot."""
