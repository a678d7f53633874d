/** Resolves once the event loop has dealt with what is waiting. A timer would be throttled in a hidden tab. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(undefined);
  });
}

/** Returns a function that stops the interval. */
export function backgroundInterval(tick: () => void, periodMs: number): () => void {
  const timer = setInterval(tick, periodMs);
  return () => clearInterval(timer);
}
