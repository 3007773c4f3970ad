name: press-four
domain: domain.yaml
objects:
  arm: [left, right]
  part: [gear, cog, hub, cap]
init: [in_bin(gear), in_bin(cog), in_bin(hub), in_bin(cap)]
goal: [packed(gear), packed(cog), packed(hub), packed(cap)]
