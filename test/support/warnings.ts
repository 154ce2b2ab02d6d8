import { onTestFinished } from "vitest";

/** The messages of Setwise's warnings, from now until the test ends. */
export function collectWarnings() {
  const messages: string[] = [];
  const note = ({ name, message }: Error) => name === "SetwiseWarning" && messages.push(message);
  process.on("warning", note);
  onTestFinished(() => void process.off("warning", note));
  return messages;
}
