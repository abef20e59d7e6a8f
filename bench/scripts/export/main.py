import json
import sys


def main():
    sys.stdin.readline()
    customers = {}
    for line in sys.stdin:
        number, name, city, item, count, price = line.split(",")
        if name not in customers:
            customers[name] = {"city": city, "orders": []}
        order = {"id": int(number), "item": item, "count": int(count), "price": float(price)}
        customers[name]["orders"].append(order)
    print(json.dumps(customers, separators=(",", ":"), ensure_ascii=False))


main()
