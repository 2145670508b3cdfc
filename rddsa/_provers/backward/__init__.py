"""Error conditions: a site's failures go in, and a refutation or a condition that the snapshot meets comes out."""
