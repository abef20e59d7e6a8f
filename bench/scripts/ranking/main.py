import sys


def entry(line):
    number, name, club, points, seconds = line.split("\t")
    return int(number), name, club, int(points), float(seconds)


def main():
    entries = [entry(line) for line in sys.stdin]
    entries.sort(key=lambda it: (it[2], -it[3], it[1]))
    write = sys.stdout.write
    for rank, (number, name, club, points, seconds) in enumerate(entries, 1):
        write(f"{rank:6d}. #{number:06d} {name:<24} {club:<9} {points:6,d} {seconds:8.2f}\n")


main()
