// A scheduler: tasks and packets are records in linked queues, and methods are kept in classes.
// Clients ask a router, which asks caches, which ask workers that need several turns to answer.
class Queue {
  head = null;
  tail = null;

  isEmpty() { return this.head === null; }

  enqueue(item) {
    item.next = null;
    if (this.isEmpty()) this.head = item;
    else this.tail.next = item;
    this.tail = item;
  }

  dequeue() {
    const item = this.head;
    this.head = item.next;
    return item;
  }
}

const ready = new Queue();

class Task {
  next = null;
  awake = false;
  inbox = new Queue();

  wake() {
    if (this.awake) return;
    this.awake = true;
    ready.enqueue(this);
  }

  deliver(packet) {
    this.inbox.enqueue(packet);
    this.wake();
  }
}

class Client extends Task {
  constructor(router, seed, requests) {
    super();
    this.router = router;
    this.seed = seed;
    this.remaining = requests;
    this.checksum = 0;
  }

  request() {
    this.seed = (this.seed * 75 + 74) % 65537;
    this.remaining--;
    const key = this.seed % 512;
    this.router.deliver({ next: null, client: this, cache: null, key, value: null, turns: 0 });
  }

  handle(packet) {
    this.checksum = (this.checksum * 31 + packet.value) % 1000003;
    if (this.remaining > 0) this.request();
  }

  report() { return this.checksum; }
}

class Router extends Task {
  constructor(caches) {
    super();
    this.caches = caches;
    this.routed = 0;
  }

  handle(packet) {
    this.routed++;
    this.caches[packet.key % this.caches.length].deliver(packet);
  }

  report() { return this.routed; }
}

class Cache extends Task {
  constructor(worker) {
    super();
    this.worker = worker;
    this.keys = new Array(61).fill(-1);
    this.values = new Array(61).fill(0);
    this.hits = 0;
  }

  handle(packet) {
    const key = packet.key;
    const slot = key % 61;
    if (packet.value !== null) {
      this.keys[slot] = key;
      this.values[slot] = packet.value;
      packet.client.deliver(packet);
    } else if (this.keys[slot] === key) {
      this.hits++;
      packet.value = this.values[slot];
      packet.client.deliver(packet);
    } else {
      packet.cache = this;
      packet.turns = key % 3;
      this.worker.deliver(packet);
    }
  }

  report() { return this.hits; }
}

class Worker extends Task {
  busy = 0;

  handle(packet) {
    this.busy++;
    if (packet.turns > 0) {
      packet.turns--;
      this.deliver(packet);
    } else {
      packet.value = packet.key * packet.key % 1009;
      packet.cache.deliver(packet);
    }
  }

  report() { return this.busy; }
}

function run() {
  let turns = 0;
  while (!ready.isEmpty()) {
    const task = ready.dequeue();
    task.awake = false;
    task.handle(task.inbox.dequeue());
    if (!task.inbox.isEmpty()) task.wake();
    turns++;
  }
  return turns;
}

const workers = [new Worker(), new Worker()];
const caches = Array.from({ length: 4 }, (_, n) => new Cache(workers[n % 2]));
const router = new Router(caches);
const clients = Array.from({ length: 8 }, (_, n) => new Client(router, (n + 1) * 1000, 100000));
for (const client of clients) {
  for (let i = 0; i < 3; i++) client.request();
}
console.log(run());
for (const group of [clients, [router], caches, workers]) {
  console.log(group.reduce((total, task) => total + task.report(), 0));
}
