// Trees of mixed values: evaluate an expression held as nested lists, with variables in a map.
function tree(depth, n) {
  if (depth === 0) return n % 3 === 0 ? n % 10 : ["x", "y", "z"][n % 7 % 3];
  return [
    ["add", "subtract", "multiply", "larger"][n % 4],
    tree(depth - 1, (n * 5 + 1) % 1009),
    tree(depth - 1, (n * 3 + 2) % 1009),
  ];
}

function evaluate(node, scope) {
  if (typeof node === "number") return node;
  if (typeof node === "string") return scope[node];
  const a = evaluate(node[1], scope);
  const b = evaluate(node[2], scope);
  switch (node[0]) {
    case "add": return a + b;
    case "subtract": return Math.abs(a - b);
    case "multiply": return a * b % 10007;
    default: return Math.max(a, b);
  }
}

const expression = tree(12, 1);
let total = 0;
for (let i = 0; i < 2000; i++) total += evaluate(expression, { x: i, y: i % 7, z: 3 });
console.log(total);
