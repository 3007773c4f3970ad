def decor(truth):
    return []
