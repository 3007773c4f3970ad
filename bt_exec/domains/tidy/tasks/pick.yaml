description: Pick up a thing of a shape never seen before
domain: tidy
objects:
  item: [thing]           # the seed draws its shape, and drops it
goal:
  - lifted(thing)
