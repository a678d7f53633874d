/** Resolves once the event loop has dealt with what is waiting. */
export function nextTurn(): Promise<void> {
  // From an I/O callback, a single immediate would come before any timer has run.
  return new Promise((resolve) => setImmediate(setImmediate, resolve));
}

/** An interval that does not keep the process alive. Returns a function that stops it. */
export function backgroundInterval(tick: () => void, periodMs: number): () => void {
  const timer = setInterval(tick, periodMs).unref();
  return () => clearInterval(timer);
}
