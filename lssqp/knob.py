import os
E = os.environ._data
def P(n,d):
    v = E.get(n.encode())
    return d if v is None else type(d)(v)
