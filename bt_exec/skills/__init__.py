"""What every domain's skills share: one scene, and the routines that move the arm in it."""
