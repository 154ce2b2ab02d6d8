import fc from "fast-check";

/** Thrown by a generator that finds nothing to build from, such as a text field where there is none. */
export const STUCK = Symbol("stuck");

/** Choices, drawn from fast-check's seeded source. */
export class Dice {
  #random: fc.Random;

  constructor(random: fc.Random) {
    this.#random = random;
  }

  int(min: number, max: number) {
    return this.#random.nextInt(min, max);
  }

  chance(probability: number) {
    return this.int(0, 999) < probability * 1000;
  }

  pick<T>(items: readonly T[]) {
    if (items.length === 0) throw STUCK;
    return items[this.int(0, items.length - 1)];
  }

  times<T>(min: number, max: number, make: (index: number) => T) {
    return Array.from({ length: this.int(min, max) }, (_, index) => make(index));
  }

  /** Runs one of the `[weight, make]` options, and another if that one is stuck. */
  oneOf(...options) {
    const left = options.filter(([weight]) => weight > 0);
    while (left.length > 0) {
      const total = left.reduce((sum, [weight]) => sum + weight, 0);
      let mark = (this.int(0, 9999) / 10000) * total;
      const index = left.findIndex(([weight]) => {
        mark -= weight;
        return mark < 0;
      });
      try {
        return left.splice(index, 1)[0][1]();
      } catch (error) {
        if (error !== STUCK) throw error;
      }
    }
    throw STUCK;
  }
}

/** An arbitrary from a generator, and a function that lists a value's simpler forms. */
export function arbitrary<T>(make: (dice: Dice) => T, simpler: (value: T) => Iterable<T> = () => []) {
  return new (class extends fc.Arbitrary<T> {
    generate(random: fc.Random) {
      return new fc.Value(make(new Dice(random)), undefined);
    }

    canShrinkWithoutContext(_value: unknown): _value is T {
      return false;
    }

    shrink(value: T) {
      return new fc.Stream(simpler(value)[Symbol.iterator]()).map((each) => new fc.Value(each, undefined));
    }
  })();
}
