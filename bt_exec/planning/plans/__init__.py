"""Plans that other planners wrote: their files, their logs and their timing."""
