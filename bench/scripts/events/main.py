import json
import sys


def main():
    encode = json.JSONEncoder(separators=(",", ":")).encode
    for line in sys.stdin:
        event = json.loads(line)
        if event["level"] != "info" or "retry" in event["tags"]:
            print(encode({
                "id": event["id"],
                "who": event["user"]["name"].upper(),
                "millis": event["millis"],
                "text": ": ".join([event["service"], event["message"]]),
                "tags": sorted(event["tags"]),
            }))


main()
