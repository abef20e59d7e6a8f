// A small language: text is cut into tokens, parsed into trees, compiled into closures and run.
const template = n => `n = ${n}; result = 0; round = 0;
while round < 6 {
  a = n + round * 17; b = 360 + round;
  while 0 < b { rest = a % b; a = b; b = rest; }
  if a == 1 { result = result + (n - round) % 7; } else { result = (result * 3 + a) % 1009; }
  round = round + 1;
}`;

// The tokenizer

const isDigit = c => c.charCodeAt(0) >= 48 && c.charCodeAt(0) <= 57;
const isLetter = c => c.charCodeAt(0) >= 97 && c.charCodeAt(0) <= 122;
const isEquals = c => c === "=";

function skip(source, position, test) {
  while (position < source.length && test(source[position])) position++;
  return position;
}

function tokenize(source) {
  const tokens = [];
  let start = 0;
  while (start < source.length) {
    const c = source[start];
    if (c === " " || c === "\n") {
      start++;
      continue;
    }
    let kind = "operator";
    let end = start + 1;
    if (isDigit(c)) {
      kind = "number";
      end = skip(source, start, isDigit);
    } else if (isLetter(c)) {
      kind = "name";
      end = skip(source, start, isLetter);
    } else if (c === "=") {
      end = skip(source, start, isEquals);
    }
    tokens.push({ kind, text: source.slice(start, end) });
    start = end;
  }
  tokens.push({ kind: "end", text: "" });
  return tokens;
}

// The parser

const PRECEDENCE = new Map([["<", 1], ["==", 1], ["+", 2], ["-", 2], ["*", 3], ["%", 3]]);

class Parser {
  constructor(tokens) {
    this.tokens = tokens;
    this.position = 0;
  }

  peek() { return this.tokens[this.position]; }

  advance() { return this.tokens[this.position++]; }

  accept(text) {
    const found = this.peek().text === text;
    if (found) this.advance();
    return found;
  }

  expect(text) {
    if (!this.accept(text)) throw new Error(`expected ${text}`);
  }

  operand() {
    if (this.accept("(")) {
      const inner = this.expression(0);
      this.expect(")");
      return inner;
    }
    const token = this.advance();
    if (token.kind === "number") return { kind: "number", value: Number(token.text) };
    if (token.kind === "name") return { kind: "variable", name: token.text };
    throw new Error("expected an operand");
  }

  expression(bound) {
    let left = this.operand();
    for (;;) {
      const precedence = PRECEDENCE.get(this.peek().text);
      if (precedence === undefined || precedence <= bound) return left;
      const operator = this.advance().text;
      left = { kind: "binary", operator, left, right: this.expression(precedence) };
    }
  }

  statements(closer) {
    const body = [];
    while (!this.accept(closer)) body.push(this.statement());
    return { kind: "block", body };
  }

  block() {
    this.expect("{");
    return this.statements("}");
  }

  statement() {
    if (this.accept("while")) {
      return { kind: "while", test: this.expression(0), body: this.block() };
    }
    if (this.accept("if")) {
      const test = this.expression(0);
      const yes = this.block();
      this.expect("else");
      return { kind: "if", test, yes, no: this.block() };
    }
    const name = this.advance().text;
    this.expect("=");
    const node = { kind: "assign", name, value: this.expression(0) };
    this.expect(";");
    return node;
  }
}

const parse = tokens => new Parser(tokens).statements("");

// The compiler. Each closure takes a frame, which is a list with a slot for each variable.

function slotOf(slots, name) {
  if (!slots.has(name)) slots.set(name, slots.size);
  return slots.get(name);
}

function binary(operator, left, right) {
  switch (operator) {
    case "+": return frame => left(frame) + right(frame);
    case "-": return frame => left(frame) - right(frame);
    case "*": return frame => left(frame) * right(frame);
    case "%": return frame => left(frame) % right(frame);
    case "<": return frame => left(frame) < right(frame);
    default: return frame => left(frame) === right(frame);
  }
}

function compile(node, slots) {
  switch (node.kind) {
    case "number": {
      const value = node.value;
      return () => value;
    }
    case "variable": {
      const slot = slotOf(slots, node.name);
      return frame => frame[slot];
    }
    case "binary":
      return binary(node.operator, compile(node.left, slots), compile(node.right, slots));
    case "assign": {
      const slot = slotOf(slots, node.name);
      const value = compile(node.value, slots);
      return frame => { frame[slot] = value(frame); };
    }
    case "while": {
      const test = compile(node.test, slots);
      const body = compile(node.body, slots);
      return frame => { while (test(frame)) body(frame); };
    }
    case "if": {
      const test = compile(node.test, slots);
      const yes = compile(node.yes, slots);
      const no = compile(node.no, slots);
      return frame => (test(frame) ? yes(frame) : no(frame));
    }
    default: {
      const steps = node.body.map(statement => compile(statement, slots));
      return frame => { for (const step of steps) step(frame); };
    }
  }
}

function run(source) {
  const slots = new Map();
  const program = compile(parse(tokenize(source)), slots);
  const frame = new Array(slots.size).fill(0);
  program(frame);
  return frame[slots.get("result")];
}

let total = 0;
for (let i = 0; i < 10000; i++) total += run(template(i + 100));
console.log(total);
