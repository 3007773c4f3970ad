"""PointNet++ over object crops, with one small head for each thing that it is asked, and how it is trained."""
