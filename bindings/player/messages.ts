// What the page and the AudioWorklet tell each other. Positions count frames at the context's rate, from the last restart.

/** The worklet imports nothing at run time, so this type is what keeps the two spellings alike. */
export type ProcessorName = 'decant-player';

/** One array a channel, all of one length. */
export type Planes = readonly Float32Array[];

export interface ProcessorOptions {
  /** Sound starts, and starts again after an underrun, once this much is queued. */
  readonly startFrames: number;
  /** The length of the fades at a pause and at a seek. */
  readonly fadeFrames: number;
}

export type Command =
  | { readonly kind: 'append'; readonly planes: Planes }
  /** Takes the place of all that is queued from `position` on, with a short crossfade. */
  | { readonly kind: 'splice'; readonly position: number; readonly chunks: readonly Planes[] }
  /** Nothing more will be appended. */
  | { readonly kind: 'end' }
  /** Empties the queue. */
  | { readonly kind: 'restart'; readonly epoch: number; readonly fadesIn: boolean }
  /** Takes `end` back. */
  | { readonly kind: 'reopen'; readonly epoch: number }
  | { readonly kind: 'play' | 'pause' | 'close' };

/** `starved` is `filling` after an underrun. */
export type QueueStatus = 'filling' | 'ready' | 'starved' | 'ended';

export interface Report {
  /** Tells a report from those that were under way during a `restart` or a `reopen`. */
  readonly epoch: number;
  readonly position: number;
  readonly status: QueueStatus;
}
