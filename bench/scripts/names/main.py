import sys


def tidy(line):
    line = line.strip()
    space, bracket = line.find(" "), line.find("<")
    return f"{line[space + 1:bracket - 1].upper()}, {line[:space]}: {line[bracket + 1:-1].lower()}"


def main():
    seen = {tidy(line) for line in sys.stdin}
    sys.stdout.writelines(entry + "\n" for entry in sorted(seen))


main()
