// What the page and the AudioWorklet tell each other. Positions count frames at the context's rate.

/** The worklet imports nothing at run time, so this type is what keeps the two spellings alike. */
export type ProcessorName = 'decant-player';

export interface ProcessorOptions {
  /** Sound starts, and starts again after an underrun, once this much is queued. */
  readonly startFrames: number;
}

export type Command =
  | { readonly kind: 'append'; readonly channels: readonly Float32Array[] }
  /** Nothing more will be appended. */
  | { readonly kind: 'end' }
  /** `restart` empties the queue; `skip` drops only what lies before `position`. */
  | { readonly kind: 'restart' | 'skip'; readonly position: number; readonly jumpCount: number }
  | { readonly kind: 'play' | 'pause' | 'close' };

/** `starved` is `filling` after an underrun. */
export type QueueStatus = 'filling' | 'ready' | 'starved' | 'ended';

export interface Report {
  /** Tells a report from those that were under way during a jump. */
  readonly jumpCount: number;
  readonly position: number;
  readonly status: QueueStatus;
}
