domain: domain.yaml
objects:
  item: [bowl, candle, cloth, fork, glass, knife, plate]
init: [stored(bowl), stored(candle), stored(cloth), stored(fork), stored(glass), stored(knife), stored(plate)]
goal: [laid(bowl), laid(candle), laid(cloth), laid(fork), laid(glass), laid(knife), laid(plate)]
