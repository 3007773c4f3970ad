"""Stock robosuite, which we did not write and never train on."""
