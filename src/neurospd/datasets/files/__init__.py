"""Reading a user's files: manifests, BIDS folders, recordings and event tables."""
