def decor(truth): return []
