const ARTICLES = 1000000;
const ORDERS = 400000;

let seed = 9;
function random(n) {
  seed = (seed * 48271) % 2147483647;
  return seed % n;
}

const article = (price) => ({ price, sold: 0, latest: null });
const anyCode = () => random(ARTICLES) * 11;
const order = () =>
  Array.from({ length: random(4) + 1 }, () => ({ code: anyCode(), count: random(5) + 1 }));

function sell(stock, line) {
  const found = stock.get(line.code);
  if (line.count === 5) {
    stock.set(line.code, article(found.price + 1));
  } else {
    found.sold += line.count;
    if (line.count === 1) found.latest = line;
  }
  return found.price * line.count;
}

const stock = new Map();
for (let i = 0; i < ARTICLES; i++) stock.set(i * 11, article((i % 900) + 1));
let takings = 0;
for (let i = 0; i < ORDERS; i++) for (const line of order()) takings += sell(stock, line);
let sold = 0;
for (const found of stock.values()) sold += found.sold;
console.log(`${takings}\n${sold}`);
