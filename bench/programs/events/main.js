// An event loop: timers wait in a binary heap, listeners are closures, and the orders of a shop are
// records that gain fields as they go through it.
const timers = [];
const listeners = new Map();
let time = 0;
let serial = 0;

const isEarlier = (a, b) => (a.due === b.due ? a.serial < b.serial : a.due < b.due);

function enqueue(heap, timer) {
  let child = heap.push(timer) - 1;
  while (child > 0) {
    const parent = (child - 1) >> 1;
    if (!isEarlier(timer, heap[parent])) break;
    heap[child] = heap[parent];
    child = parent;
  }
  heap[child] = timer;
}

function dequeue(heap) {
  const first = heap[0];
  const last = heap.pop();
  if (heap.length === 0) return first;
  let hole = 0;
  while (hole * 2 + 1 < heap.length) {
    let child = hole * 2 + 1;
    if (child + 1 < heap.length && isEarlier(heap[child + 1], heap[child])) child++;
    if (!isEarlier(heap[child], last)) break;
    heap[hole] = heap[child];
    hole = child;
  }
  heap[hole] = last;
  return first;
}

function after(delay, action) {
  const timer = { due: time + delay, serial: ++serial, action };
  enqueue(timers, timer);
  return timer;
}

function cancel(timer) { timer.cancelled = true; }

function on(event, listener) {
  if (!listeners.has(event)) listeners.set(event, []);
  listeners.get(event).push(listener);
}

function emit(event, order) {
  for (const listener of listeners.get(event)) listener(order);
}

function run() {
  while (timers.length > 0) {
    const timer = dequeue(timers);
    time = timer.due;
    if (!timer.cancelled) timer.action();
  }
}

let seed = 11;

function random(n) {
  seed = (seed * 75 + 74) % 65537;
  return seed % n;
}

function customer(id, visits) {
  emit("placed", { customer: id, items: random(5) + 1, placed: time });
  if (visits > 1) after(random(200) + 1, () => customer(id, visits - 1));
}

// Adds a listener that sums a measure of each order, and gives a function that reads the sum.
function tally(event, measure) {
  let total = 0;
  on(event, order => { total += measure(order); });
  return () => total;
}

function openShop() {
  on("placed", order => {
    order.price = order.items * (random(20) + 5);
    if (order.items > 3) order.discount = Math.floor(order.price / 10);
  });
  on("placed", order => {
    order.deadline = after(50, () => {
      order.expired = true;
      emit("expired", order);
    });
    after(random(60), () => { if (!order.expired) emit("paid", order); });
  });
  on("paid", order => {
    cancel(order.deadline);
    order.charged = order.price - (order.discount ?? 0);
    after(random(30) + 10, () => {
      order.shipped = time;
      emit("shipped", order);
    });
  });
}

openShop();
const tallies = [
  tally("paid", order => order.charged),
  tally("expired", order => order.items),
  tally("shipped", order => order.shipped - order.placed),
];
for (let id = 0; id < 300; id++) customer(id, 800);
run();
console.log(time);
for (const read of tallies) console.log(read());
