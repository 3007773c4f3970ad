"""Finding a fixed depth camera's pose with no marker and no first guess, from the arm in a few poses."""

from bt_exec.cell.calibration.features import require
from bt_exec.cell.calibration.fit import Fit, PoorFit
from bt_exec.cell.calibration.procedure import calibrate
from bt_exec.cell.calibration.tour import FLOOR, swept

__all__ = ["FLOOR", "Fit", "PoorFit", "calibrate", "require", "swept"]
