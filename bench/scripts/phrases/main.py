import re
import sys
from collections import Counter


def show_commonest(counts):
    for phrase, count in sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))[:25]:
        print(f"{phrase:<32}{count:7d}")


def main():
    words = re.findall("[a-z]+", sys.stdin.read().lower())
    show_commonest(Counter(words))
    show_commonest(Counter(f"{first} {second}" for first, second in zip(words, words[1:])))


main()
