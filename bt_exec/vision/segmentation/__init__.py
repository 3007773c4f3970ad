"""Masks from colour and depth. A frame goes one way: picture, ground, patches, pieces, things, names."""
