/** Resolves once the event loop has dealt with what is waiting. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** An interval that does not keep the process alive. Returns a function that stops it. */
export function backgroundInterval(tick: () => void, periodMs: number): () => void {
  const timer = setInterval(tick, periodMs).unref();
  return () => clearInterval(timer);
}
