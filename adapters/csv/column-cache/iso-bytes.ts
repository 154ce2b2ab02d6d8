/** The longest form that is read here, in which 0 stands for any digit. */
const FORM = Buffer.from("0000-00-00T00:00:00.000");
const [ZERO, SPACE, T, Z] = Buffer.from("0 TZ");
const SECONDS_END = 19;
const SHORTEST_MONTH = 28;

/** Reads a timestamp in UTC, to the second or the millisecond. NaN if it has any other form, or is no moment. */
export function isoMilliseconds(bytes: Buffer, start: number, end: number): number {
  const length = end - start - (bytes[end - 1] === Z ? 1 : 0);
  if (length !== SECONDS_END && length !== FORM.length) return Number.NaN;
  for (let i = 0; i < length; i++) {
    const byte = bytes[start + i];
    const fits = FORM[i] === ZERO ? byte >= ZERO && byte <= ZERO + 9 : byte === FORM[i];
    if (!fits && !(FORM[i] === T && byte === SPACE)) return Number.NaN;
  }
  const year = pair(bytes, start) * 100 + pair(bytes, start + 2);
  const month = pair(bytes, start + 5);
  const day = pair(bytes, start + 8);
  const hour = pair(bytes, start + 11);
  const minute = pair(bytes, start + 14);
  const second = pair(bytes, start + 17);
  // Date.UTC takes the years up to 99 for the 1900s, and carries what is out of range.
  if (year < 100 || month < 1 || month > 12 || day < 1 || hour > 23 || minute > 59 || second > 59) return Number.NaN;
  const ms = length === SECONDS_END ? 0 : pair(bytes, start + 20) * 10 + bytes[start + 22] - ZERO;
  const moment = Date.UTC(year, month - 1, day, hour, minute, second, ms);
  return day > SHORTEST_MONTH && moment >= Date.UTC(year, month) ? Number.NaN : moment;
}

function pair(bytes: Buffer, at: number): number {
  return (bytes[at] - ZERO) * 10 + bytes[at + 1] - ZERO;
}
