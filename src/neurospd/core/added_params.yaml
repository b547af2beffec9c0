# The keys that the first release of params.yaml lacks, each with the value that keeps the meaning
# of a file without it.
recordings: null
