/** A timestamp, or an array of them, with only so many digits after the point. Any other value stays as it is. */
export function cutTo(digits: number | undefined, value: unknown): unknown {
  if (digits === undefined) return value;
  if (Array.isArray(value)) return value.map((item) => cutTo(digits, item));
  const unit = 10 ** (3 - digits);
  return value instanceof Date ? new Date(Math.floor(value.getTime() / unit) * unit) : value;
}
