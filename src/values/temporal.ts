const ORDINARY_DAY = "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31";
const LEAP_YEAR = "[0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00";

/** Exactly the days of the years 1 to 9999. A pattern, so that stores can apply the same test. */
export const DATE_PATTERN = `^(?!0000)([0-9]{4}-(${ORDINARY_DAY})|(${LEAP_YEAR})-02-29)$`;

const DATE = new RegExp(DATE_PATTERN);
const TIME = /^[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?$/;
const EARLIEST = Date.parse("0001-01-01T00:00:00Z");
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");
const DAY = 86_400_000;

export function isDate(text: string): boolean {
  return DATE.test(text);
}

export function timestampAt(ms: number): Date | undefined {
  return ms >= EARLIEST && ms <= LATEST ? new Date(ms) : undefined;
}

/** Reads ISO 8601. With no zone the time is UTC; digits past the millisecond are cut, as a `Date` has none. */
export function parseTimestamp(text: string): Date | undefined {
  const day = text.slice(0, 10);
  // In a zone other than UTC, the first and last hours of the range fall on a day outside it.
  if (text.startsWith("10000-01-01")) return timeOn(LATEST + 1, text.slice(11));
  if (day === "0001-12-31" && text.endsWith(" BC")) return timeOn(EARLIEST - DAY, text.slice(10, -3));
  if (!DATE.test(day)) return undefined;
  return text.length === 10 ? new Date(day) : timeOn(Date.parse(day), text.slice(10));
}

function timeOn(midnight: number, text: string): Date | undefined {
  const time = TIME.exec(text);
  if (!time) return undefined;
  const offset = time[5] ? seconds(time[6], time[7], time[8]) * (time[5] === "-" ? -1 : 1) : 0;
  const ms = time[4] ? Number(time[4].slice(0, 3).padEnd(3, "0")) : 0;
  return timestampAt(midnight + (seconds(time[1], time[2], time[3]) - offset) * 1000 + ms);
}

export function dayOf(timestamp: Date): string {
  return timestamp.toISOString().slice(0, 10);
}

/** A moment is a date only at midnight UTC: any other would lose its time. */
export function dateAt(timestamp: Date | undefined): string | undefined {
  return timestamp && timestamp.getTime() % DAY === 0 ? dayOf(timestamp) : undefined;
}

export function parseDate(text: string): string | undefined {
  return DATE.test(text) ? text : dateAt(parseTimestamp(text));
}

/** All in UTC. Months count from 1; weekdays from Monday, 1, to Sunday, 7. */
export const DATE_PARTS = {
  year: (at: Date): number => at.getUTCFullYear(),
  month: (at: Date): number => at.getUTCMonth() + 1,
  day: (at: Date): number => at.getUTCDate(),
  weekday: (at: Date): number => at.getUTCDay() || 7,
  hour: (at: Date): number => at.getUTCHours(),
  minute: (at: Date): number => at.getUTCMinutes(),
  second: (at: Date): number => at.getUTCSeconds(),
};

export type DatePart = keyof typeof DATE_PARTS;

function seconds(hour = "0", minute = "0", second = "0"): number {
  return Number(hour) * 3600 + Number(minute) * 60 + Number(second);
}
