// A constraint solver: four classes of constraint narrow the bounds of variables, and a search
// undoes their work from a trail. It counts the rulers whose marks are all different lengths apart.
const trail = [];
const pending = [];

function schedule(constraint) {
  if (constraint.pending) return;
  constraint.pending = true;
  pending.push(constraint);
}

class Variable {
  constructor(low, high) {
    this.low = low;
    this.high = high;
    this.watchers = [];
  }

  isFixed() { return this.low === this.high; }

  // Like each `propagate` method, this gives false if a variable is left with no value.
  narrow(from, to) {
    from = Math.max(from, this.low);
    to = Math.min(to, this.high);
    if (from > to) return false;
    if (from > this.low || to < this.high) {
      trail.push({ variable: this, low: this.low, high: this.high });
      this.low = from;
      this.high = to;
      for (const watcher of this.watchers) schedule(watcher);
    }
    return true;
  }

  exclude(n) {
    if (this.low === n) return this.narrow(n + 1, this.high);
    if (this.high === n) return this.narrow(this.low, n - 1);
    return true;
  }
}

// a < b
class Less {
  constructor(a, b) {
    this.pending = false;
    this.a = a;
    this.b = b;
  }

  variables() { return [this.a, this.b]; }

  propagate() {
    const { a, b } = this;
    return a.narrow(a.low, b.high - 1) && b.narrow(a.low + 1, b.high);
  }
}

// a != b
class Different {
  constructor(a, b) {
    this.pending = false;
    this.a = a;
    this.b = b;
  }

  variables() { return [this.a, this.b]; }

  propagate() {
    const { a, b } = this;
    if (a.isFixed()) return b.exclude(a.low);
    if (b.isFixed()) return a.exclude(b.low);
    return true;
  }
}

// a + b = c
class Sum {
  constructor(a, b, c) {
    this.pending = false;
    this.a = a;
    this.b = b;
    this.c = c;
  }

  variables() { return [this.a, this.b, this.c]; }

  propagate() {
    const { a, b, c } = this;
    return c.narrow(a.low + b.low, a.high + b.high)
      && a.narrow(c.low - b.high, c.high - b.low)
      && b.narrow(c.low - a.high, c.high - a.low);
  }
}

// The terms add up to no more than the limit.
class Budget {
  constructor(terms, limit) {
    this.pending = false;
    this.terms = terms;
    this.limit = limit;
  }

  variables() { return this.terms; }

  propagate() {
    const slack = this.terms.reduce((left, term) => left - term.low, this.limit);
    return this.terms.every(term => term.narrow(term.low, term.low + slack));
  }
}

function post(constraint) {
  for (const variable of constraint.variables()) variable.watchers.push(constraint);
  schedule(constraint);
}

function propagate() {
  let consistent = true;
  while (pending.length > 0) {
    const constraint = pending.pop();
    constraint.pending = false;
    consistent = consistent && constraint.propagate();
  }
  return consistent;
}

function undo(trailSize) {
  while (trail.length > trailSize) {
    const { variable, low, high } = trail.pop();
    variable.low = low;
    variable.high = high;
  }
}

let nodes = 0;

function solutions(variables, index) {
  nodes++;
  if (!propagate()) return 0;
  if (index === variables.length) return 1;
  const variable = variables[index];
  let count = 0;
  for (let n = variable.low; n <= variable.high; n++) {
    const trailSize = trail.length;
    if (variable.narrow(n, n)) count += solutions(variables, index + 1);
    undo(trailSize);
  }
  return count;
}

function ruler(count, length) {
  const marks = [new Variable(0, 0)];
  for (let i = 1; i < count; i++) marks.push(new Variable(1, length));
  const distances = [];
  const gaps = [];
  for (let right = 1; right < count; right++) {
    post(new Less(marks[right - 1], marks[right]));
    for (let left = 0; left < right; left++) {
      const distance = new Variable(1, length);
      post(new Sum(marks[left], distance, marks[right]));
      for (const other of distances) post(new Different(other, distance));
      distances.push(distance);
    }
    gaps.push(distances.at(-1));
  }
  post(new Budget(gaps, length));
  post(new Less(gaps[0], gaps.at(-1))); // A mirror image is the same ruler.
  return marks;
}

console.log(solutions(ruler(7, 34), 0));
console.log(nodes);
