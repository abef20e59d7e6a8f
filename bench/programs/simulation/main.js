// A simulation: agents of three classes steer by small vectors, which are made at every step,
// carried through loops and stored in fields.
class Vector {
  constructor(x, y) {
    this.x = x;
    this.y = y;
  }

  plus(other) { return new Vector(this.x + other.x, this.y + other.y); }
  minus(other) { return new Vector(this.x - other.x, this.y - other.y); }
  scaled(k) { return new Vector(this.x * k, this.y * k); }
  length() { return Math.sqrt(this.x * this.x + this.y * this.y); }

  limited(most) {
    const n = this.length();
    return n > most ? this.scaled(most / n) : this;
  }
}

class Agent {
  constructor(place) {
    this.position = place;
    this.velocity = new Vector(0, 0);
    this.travelled = 0;
  }

  move() {
    const force = this.steer().scaled(0.05).limited(0.5);
    const velocity = this.velocity.scaled(0.8).plus(force);
    this.velocity = velocity;
    this.position = this.position.plus(velocity);
    this.travelled += velocity.length();
  }
}

// A scout visits the points of its route in turn.
class Scout extends Agent {
  constructor(place, route) {
    super(place);
    this.route = route;
    this.leg = 0;
  }

  steer() {
    const ahead = this.route[this.leg].minus(this.position);
    if (ahead.length() < 5) this.leg = (this.leg + 1) % this.route.length;
    return ahead;
  }
}

// A follower makes for the middle of its friends.
class Follower extends Agent {
  constructor(place, friends) {
    super(place);
    this.friends = friends;
  }

  steer() {
    let sum = new Vector(0, 0);
    for (const friend of this.friends) sum = sum.plus(friend.position);
    return sum.scaled(1 / this.friends.length).minus(this.position);
  }
}

// A guard keeps its station beside the place where its ward will soon be.
class Guard extends Agent {
  constructor(place, ward, station) {
    super(place);
    this.ward = ward;
    this.station = station;
  }

  steer() {
    const ward = this.ward;
    return ward.position.plus(ward.velocity.scaled(4)).plus(this.station).minus(this.position);
  }
}

const place = n => new Vector(n * 37 % 401 + 0.5, n * n % 307 + 0.25);

function populate(count) {
  const agents = [];
  for (let n = 0; n < count; n++) {
    if (n % 10 === 0 || n < 5) {
      agents.push(new Scout(place(n), [1, 2, 3, 4].map(k => place(k * 53 + n))));
    } else if (n % 3 === 0) {
      agents.push(new Guard(place(n), agents[Math.floor(n / 2)], place(n).scaled(0.03)));
    } else {
      agents.push(new Follower(place(n), [1, 2, 3, 4, 5].map(k => agents[Math.floor(k * n / 6)])));
    }
  }
  return agents;
}

const agents = populate(500);
for (let step = 0; step < 5000; step++) {
  for (const agent of agents) agent.move();
}
const sum = agents.reduce((total, agent) => total.plus(agent.position), new Vector(0, 0));
console.log(Math.floor(sum.length()));
console.log(Math.floor(agents.reduce((total, agent) => total + agent.travelled, 0)));
