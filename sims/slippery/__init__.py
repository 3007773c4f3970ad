"""Training data for the grasp network that `improve` may start from where items are slippery."""
