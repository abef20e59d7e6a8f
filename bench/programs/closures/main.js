// Closures: made, composed, kept in lists and called where nothing can inline them.
const adder = n => x => x + n;
const scaler = n => x => x * n % 1000003;
const compose = (f, g) => x => g(f(x));

function counter() {
  let count = 0;
  return x => x + ++count;
}

function chain(n) {
  let f = counter();
  for (let i = 0; i < 8; i++) f = compose(f, (n + i) % 3 === 0 ? scaler(n + i) : adder(n * i));
  return f;
}

let x = 0;
for (let n = 0; n < 40000; n++) {
  const f = chain(n);
  for (let i = 0; i < 50; i++) x = f(x) % 1000003;
}
console.log(x);
