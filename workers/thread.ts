/** The part of `worker_threads`' `parentPort` that Decant uses. */
export interface Port<Incoming, Outgoing> {
  postMessage(message: Outgoing, transfer: ArrayBuffer[]): void;
  on(event: 'message', listener: (message: Incoming) => void): void;
}

/** The part of `worker_threads`' `Worker` that Decant uses. */
export interface Thread<Incoming, Outgoing> {
  postMessage(message: Outgoing, transfer: ArrayBuffer[]): void;
  on(event: 'message', listener: (message: Incoming) => void): void;
  on(event: 'error' | 'messageerror', listener: (error: unknown) => void): void;
  on(event: 'exit', listener: (exitCode: number) => void): void;
  /** Whether it keeps the process alive. */
  ref(): void;
  unref(): void;
  terminate(): unknown;
}
