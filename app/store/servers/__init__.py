"""Finding the Redis server that holds a key now: one address, the primary that Sentinel names, or a cluster's node."""
