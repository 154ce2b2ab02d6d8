const signals: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP"];

/** Runs a synchronous `hook` once, before the process exits or a signal ends it. Gives a function that cancels it. */
export function beforeEnd(hook: () => void): () => void {
  function onSignal(signal: NodeJS.Signals): void {
    hook(); // Still listening, so that the copy of the signal that npm forwards does not cut this short.
    cancel();
    // Listening suspended the signal's default effect. Any other listener decides for itself.
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  }
  function cancel(): void {
    process.off("exit", hook);
    for (const signal of signals) process.off(signal, onSignal);
  }
  process.on("exit", hook);
  for (const signal of signals) process.on(signal, onSignal);
  return cancel;
}
