"""What a node tells the coordinator about its data, in the survey and in the last check."""
