"""Where the grasp network of the tidy domain learns: a hand with no arm, and labels from physics."""
