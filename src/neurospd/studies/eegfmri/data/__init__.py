"""From a BIDS folder to paired windows: acquisition, cleaning, regions, pairing, scaling."""
