"""From a plan to a tree, and from a tree to traces and exports."""
