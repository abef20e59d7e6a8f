import numpy


def main():
    positions = numpy.arange(1_000_000)
    a = positions * 7919 % 1009 * 0.25
    b = positions * 104729 % 997 * 0.5 - 100.0
    print(sum(int(((a * b + a) * 2.0).sum() + 0.5) for _ in range(1000)))
    print(sum(int(((a - b) ** 2).sum() + 0.5) for _ in range(500)))


main()
