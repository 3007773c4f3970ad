domain: domain.yaml
objects:
  vial: [blood, saline]
  place: [tray, rack]
init:
  - at(blood, tray)
  - at(saline, tray)
goal:
  - at(blood, rack)
  - at(saline, rack)
