/** Lets async code wait for something that callbacks change. */
export class Condition {
  private readonly waiters = new Set<() => void>();

  /** Makes every waiter look again. */
  notify(): void {
    for (const wake of this.waiters) wake();
  }

  /** Rejects once `signal` is aborted, even if `isMet`. */
  async until(isMet: () => boolean, signal: AbortSignal): Promise<void> {
    while (!signal.aborted && !isMet()) {
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.waiters.delete(wake);
          signal.removeEventListener('abort', wake);
          resolve();
        };
        this.waiters.add(wake);
        signal.addEventListener('abort', wake);
      });
    }
    signal.throwIfAborted();
  }
}
