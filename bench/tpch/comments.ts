import { type Random, seeded } from "../harness/random.js";

// A shorter grammar than the specification's. A word is repeated to make it as common as the queries expect.
const ADJECTIVES = "special pending unusual express regular regular final final ironic ironic even bold silent".split(
  " ",
);
const NOUNS = "requests packages accounts deposits foxes ideas theodolites instructions platelets".split(" ");
const VERBS = "sleep wake are cajole haggle nag use boost affix detect integrate".split(" ");
const ADVERBS = "slyly carefully furiously quickly blithely fluffily".split(" ");
const PREPOSITIONS = "about above across after against along among".split(" ");
const POOL_LENGTH = 2 ** 20;

let pool: string | undefined;

function sentences(): string {
  const random = seeded(99);
  const any = (words: readonly string[]): string => words[random(words.length)];
  const made: string[] = [];
  for (let length = 0; length < POOL_LENGTH; length += made[made.length - 1].length) {
    const subject = `${any(ADJECTIVES)}${random(4) === 0 ? `, ${any(ADJECTIVES)}` : ""} ${any(NOUNS)}`;
    const place = random(2) === 0 ? ` ${any(PREPOSITIONS)} the ${any(ADJECTIVES)} ${any(NOUNS)}` : "";
    made.push(`${subject} ${any(VERBS)} ${any(ADVERBS)}${place}. `);
  }
  return made.join("");
}

/** As in the specification, a piece of one long text, of a random length within the bounds. */
export function comment(random: Random, shortest: number, longest: number): string {
  pool ??= sentences();
  const start = random(POOL_LENGTH - longest);
  return pool.slice(start, start + shortest + random(longest - shortest + 1));
}
