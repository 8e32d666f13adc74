/** How time and the nodes advance with the part θ of a step. Times are counted from the last sudden change of the data. */
export interface Clock {
  /** The logarithm of the factor by which its pace grows. */
  readonly span: number;
  elapsedAt(theta: number): number;
  partAt(elapsed: number): number;
  /** dt/dθ. */
  paceAt(theta: number): number;
  /** The nodes' velocity, and how far they have come, as multiples of their velocity at the start. */
  speedAt(theta: number): number;
  shiftAt(theta: number): number;
}

/** θ is even in t, and the nodes' speed grows at the relative rate `acceleration`. */
class EvenClock implements Clock {
  readonly span: number = 0;

  constructor(
    private readonly elapsed: number,
    private readonly tau: number,
    private readonly acceleration: number,
  ) {}

  elapsedAt(theta: number): number {
    return this.elapsed + theta * this.tau;
  }

  partAt(elapsed: number): number {
    return (elapsed - this.elapsed) / this.tau;
  }

  paceAt(): number {
    return this.tau;
  }

  speedAt(theta: number): number {
    return 1 + this.acceleration * theta * this.tau;
  }

  shiftAt(theta: number): number {
    return theta * this.tau * (1 + (this.acceleration * theta * this.tau) / 2);
  }
}

/** θ is even in log t, and the nodes move as t^power. A layer that spreads so then stands still, and so does its Jacobian. */
class LogClock implements Clock {
  readonly span: number;

  constructor(
    private readonly elapsed: number,
    tau: number,
    private readonly power: number,
  ) {
    this.span = Math.log1p(tau / elapsed);
  }

  elapsedAt(theta: number): number {
    return this.elapsed * Math.exp(theta * this.span);
  }

  partAt(elapsed: number): number {
    return Math.log(elapsed / this.elapsed) / this.span;
  }

  paceAt(theta: number): number {
    return this.span * this.elapsedAt(theta);
  }

  speedAt(theta: number): number {
    return Math.exp((this.power - 1) * theta * this.span);
  }

  shiftAt(theta: number): number {
    return (this.elapsed / this.power) * Math.expm1(this.power * theta * this.span);
  }
}

/** The clock of a step of length τ. It is logarithmic if the nodes move as a `power` of the time, and even otherwise. */
export function clockFor(elapsed: number, tau: number, power?: number, acceleration: number = 0): Clock {
  return power === undefined ? new EvenClock(elapsed, tau, acceleration) : new LogClock(elapsed, tau, power);
}

/** The length of the step whose clock starts at this pace. */
export function lengthAtPace(elapsed: number, pace: number, power?: number): number {
  return power === undefined ? pace : elapsed * Math.expm1(pace / elapsed);
}
