const spell = (value) => (value instanceof Date ? value.toISOString() : String(value));

/** The JavaScript behind derived fields: functions of one input, as a user would see it. */
export const DERIVATIONS = {
  reversed: {
    type: { kind: "text" },
    apply: (value) => (value === null ? null : [...spell(value)].reverse().join("")),
  },
  size: { type: { kind: "int" }, apply: (value) => spell(value).length % 4 },
};
