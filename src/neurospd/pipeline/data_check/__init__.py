"""What `neurospd check` shows of a data set, as a study would cut it."""
