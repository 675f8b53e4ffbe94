"""The Python end of `install.mjs`."""
import json
import sys
import time


def serve(prepare):
    """`prepare(**request)` gives a function that draws and returns the pixels. The last of each name is kept."""
    prepared = {}
    print("{}", flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        name, keep = request.pop("name"), request.pop("keep", None)
        start = time.perf_counter()
        if request:
            prepared[name] = prepare(**request)
        pixels = prepared[name]()
        took = 1000 * (time.perf_counter() - start)
        if keep:
            with open(keep, "wb") as file:
                file.write(pixels)
        print(json.dumps({"took": took}), flush=True)
