"""Many instances: in order, on the local cores or on a cluster, and resumable."""
