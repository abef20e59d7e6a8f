import sys


def read_rows():
    columns = sys.stdin.readline().rstrip("\n").split(",")
    return [dict(zip(columns, line.rstrip("\n").split(","))) for line in sys.stdin]


def main():
    groups = {}
    for row in read_rows():
        key = (row["day"][:7], row["product"])
        if key not in groups:
            groups[key] = {"units": 0, "cents": 0}
        group, units = groups[key], int(row["units"])
        group["units"] += units
        group["cents"] += round(float(row["price"]) * 100) * units
    ordered = sorted(groups.items(), key=lambda pair: (pair[0][0], -pair[1]["cents"], pair[0][1]))
    for (month, product), group in ordered:
        print(f"{month} {product:<12} {group['units']:6d} {group['cents'] / 100:14,.2f}")


main()
