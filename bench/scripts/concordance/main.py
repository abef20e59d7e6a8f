import re
import sys


def main():
    index = {}
    find_all = re.compile("[a-z]+").findall
    for number, line in enumerate(sys.stdin.read().splitlines(), 1):
        for word in find_all(line.lower()):
            index.setdefault(word, []).append(number)
    for word in sorted(index, key=lambda word: (-len(index[word]), word))[:2000]:
        places = index[word]
        print(f"{word:<16}{len(places):7d}  {' '.join(map(str, places[:5]))}")


main()
