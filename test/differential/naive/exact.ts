/** An exact number: `digits` over ten to the power of `places`. It remembers its type, which says how to show it. */
export class Exact {
  digits: bigint;
  places: number;
  type;

  constructor(digits: bigint, places: number, type?) {
    [this.digits, this.places, this.type] = [digits, places, type];
    for (; this.places < 0; this.places++) this.digits *= 10n;
    for (; this.places > 0 && this.digits % 10n === 0n; this.places--) this.digits /= 10n;
  }

  /** From anything that prints as a number. */
  static of(value, type?) {
    const [mantissa, exponent = 0] = String(value).split("e");
    const [whole, fraction = ""] = mantissa.split(".");
    return new Exact(BigInt(whole + fraction), fraction.length - Number(exponent), type);
  }

  as(type) {
    return new Exact(this.digits, this.places, type);
  }

  add(other: Exact) {
    const places = Math.max(this.places, other.places);
    return new Exact(this.#digitsAt(places) + other.#digitsAt(places), places);
  }

  sub(other: Exact) {
    return this.add(new Exact(-other.digits, other.places));
  }

  mul(other: Exact) {
    return new Exact(this.digits * other.digits, this.places + other.places);
  }

  /** Halves go away from zero. */
  round(places: number) {
    if (this.places <= places) return this;
    const oneMore = this.digits / 10n ** BigInt(this.places - places - 1);
    return new Exact((oneMore + (this.digits < 0n ? -5n : 5n)) / 10n, places);
  }

  toString() {
    const places = this.type?.scale ?? this.places;
    const text = String(this.#digitsAt(places))
      .replace("-", "")
      .padStart(places + 1, "0");
    return (this.digits < 0n ? "-" : "") + (places === 0 ? text : `${text.slice(0, -places)}.${text.slice(-places)}`);
  }

  #digitsAt(places: number) {
    return this.digits * 10n ** BigInt(places - this.places);
  }
}
