import sys
from collections import defaultdict


def main():
    stations = defaultdict(list)
    for line in sys.stdin:
        name, reading = line.split(";")
        stations[name].append(float(reading))
    for name in sorted(stations):
        readings = sorted(stations[name])
        least, median, greatest = readings[0], readings[len(readings) // 2], max(readings)
        print(f"{name:<28} {len(readings):5d} {least:6.1f} {median:6.1f} {greatest:6.1f}")


main()
