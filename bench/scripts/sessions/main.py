import sys


def report(user, session):
    seconds = session["last"] - session["first"]
    print(f"{user} {seconds}s {session['bytes']} {'>'.join(session['pages'])}")


def main():
    sessions = {}
    for line in sys.stdin:
        columns = line.split()
        if columns[1] == "DEBUG":
            continue
        second = int(columns[0])
        fields = dict(column.split("=") for column in columns[2:])
        user = fields["user"]
        if user in sessions and second - sessions[user]["last"] > 600:
            report(user, sessions.pop(user))
        if user not in sessions:
            sessions[user] = {"first": second, "last": 0, "bytes": 0, "pages": []}
        session = sessions[user]
        session["last"] = second
        session["bytes"] += int(fields["bytes"])
        session["pages"].append(fields["page"])
    for user, session in sessions.items():
        report(user, session)


main()
