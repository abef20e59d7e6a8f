import re
import sys

DAY = re.compile(r"^(\d{4})-(\d\d)-(\d\d)")
MAIL = re.compile(r"[\w.]+@[\w.]+")
ADDRESS = re.compile(r"\b\d{1,3}(\.\d{1,3}){3}\b")
FAILURE = re.compile("ERROR|FATAL|timed out")


def main():
    failures = 0
    for line in sys.stdin:
        line = ADDRESS.sub("<ip>", MAIL.sub("<mail>", DAY.sub(r"\3/\2/\1", line)))
        line = " ".join(line.split())
        sys.stdout.write(line + "\n")
        failures += FAILURE.search(line) is not None
    print(failures)


main()
