import json, os
V = json.loads(os.environ.get("TUNE", "{}"))
def T(k, d):
    return V.get(k, d)
