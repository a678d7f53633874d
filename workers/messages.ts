import type { ErrorCode } from '../codec-core/errors.js';
import type { DecodeJob, DecoderSetup } from '../codec-core/host.js';
import type { PcmBatch } from '../codec-core/pcm-batch.js';

/** A method of `DecoderSession` with its arguments. */
export type SessionCall =
  | { readonly method: 'open'; readonly setup: DecoderSetup }
  | { readonly method: 'decode'; readonly job: DecodeJob | undefined; readonly spare: ArrayBuffer | undefined }
  | { readonly method: 'flush' }
  | { readonly method: 'close'; readonly wantsReply: boolean };

export interface Request {
  readonly sessionId: number;
  readonly callId: number;
  readonly call: SessionCall;
}

/** Each request gets one, but for most `close`s. A message with no `callId` only says that the worker is alive. */
export interface Reply {
  readonly callId?: number;
  readonly batch?: PcmBatch;
  readonly error?: { readonly code: ErrorCode; readonly message: string };
}

export function transferList(...buffers: (ArrayBuffer | undefined)[]): ArrayBuffer[] {
  return buffers.filter((buffer) => buffer !== undefined);
}
