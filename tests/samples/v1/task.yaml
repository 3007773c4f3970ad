version: 1
description: Move a gear to the jig
domain: domain.yaml
objects:
  gear: [cog]
  part: [shaft]
  station: [bin, jig]
init: [at(cog, bin), at(shaft, tray), reachable(bin), reachable(jig), reachable(tray)]
goal:
  - at(cog, jig)
  - not at(shaft, bin)
