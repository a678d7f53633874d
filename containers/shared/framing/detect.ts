import { AAC } from '../../../codec-core/codecs/aac/index.js';
import { AC3 } from '../../../codec-core/codecs/ac3/index.js';
import {
  type FrameFormat,
  type FrameSyntax,
  type Framing,
  type StreamExtent,
  WAIT,
} from '../../../codec-core/codecs/frame-syntax.js';
import { MP3 } from '../../../codec-core/codecs/mpeg/index.js';
import { DecantError } from '../../../codec-core/errors.js';
import { mayBeginTag, tagBytes } from '../tags/between-frames.js';
import { confirmSync, Framer, type Proof } from './framer.js';

/** Those that begin with a sync word, and so can be searched for. */
export const AUDIO_SYNTAXES: readonly FrameSyntax[] = [MP3, AAC, AC3].flatMap((codec) => codec.syntaxes?.() ?? []);

/** Where a stream is expected, and where it would be one place among millions. */
export const PLAIN_PROOF: Proof = { frames: 4, framesAtEnd: 1 };
export const STRONG_PROOF: Proof = { frames: 10, framesAtEnd: 3 };

/** The second is room for the end of one frame, as when a recording begins in mid-stream. */
const MAX_JUNK_BYTES_BY_WEAKNESS = [Infinity, 4096, 0];

const MAX_ECHOES = 1;

export interface Sync<Kind extends Framing = Framing> {
  readonly framing: Kind;
  readonly streamKey: number;
  readonly byteOffset: number;
}

/** Looks for the first stream of any of some framings. Each call is given the same bytes and more, and goes on. */
export class SyncSearch<Kind extends Framing> {
  private byteOffset = 0;
  /** By byte value: whether a frame or a tag can begin with it. */
  private readonly isOfInterest = Uint8Array.from({ length: 256 }, (_, byte) => Number(mayBeginTag(byte)));

  constructor(
    private readonly framings: readonly Kind[],
    private readonly proofAfterJunk: Proof,
    private readonly maxJunkBytes: number,
  ) {
    for (const { syncByte } of framings) this.isOfInterest[syncByte ?? 0] = 1;
  }

  find(bytes: Uint8Array, atEnd: boolean): Sync<Kind> | typeof WAIT | undefined {
    for (; this.skipDullBytes(bytes) <= this.maxJunkBytes; this.byteOffset++) {
      if (this.byteOffset >= bytes.length) return atEnd ? undefined : WAIT;
      if (mayBeginTag(bytes[this.byteOffset])) {
        const tagSize = tagBytes(bytes, this.byteOffset, atEnd, false);
        if (tagSize === WAIT) return WAIT;
        if (tagSize > 0) this.byteOffset += tagSize - 1;
      } else {
        const sync = this.tryHere(bytes, atEnd);
        if (sync) return sync;
      }
    }
    return undefined;
  }

  private skipDullBytes(bytes: Uint8Array): number {
    const { isOfInterest } = this;
    const end = Math.min(bytes.length, this.maxJunkBytes + 1);
    let offset = this.byteOffset;
    while (offset < end && isOfInterest[bytes[offset]] === 0) offset++;
    this.byteOffset = offset;
    return offset;
  }

  private tryHere(bytes: Uint8Array, atEnd: boolean): Sync<Kind> | typeof WAIT | undefined {
    const { byteOffset } = this;
    const proof = byteOffset === 0 ? PLAIN_PROOF : this.proofAfterJunk;
    for (const framing of this.framings) {
      if (bytes[byteOffset] !== framing.syncByte) continue;
      if (byteOffset + framing.headerBytes > bytes.length && !atEnd) return WAIT;
      const streamKey = framing.streamKey(bytes, byteOffset, atEnd);
      if (streamKey > 0 && byteOffset > MAX_JUNK_BYTES_BY_WEAKNESS[framing.weaknessOf?.(streamKey) ?? 0]) continue;
      const verdict = streamKey > 0 ? confirmSync(framing, bytes, byteOffset, atEnd, streamKey, proof) : streamKey;
      if (verdict === WAIT) return WAIT;
      if (verdict === 0 || isPattern(framing, bytes, byteOffset, streamKey)) continue;
      // If the first byte opens such a frame too, what lies between is damage and belongs on the timeline.
      return { framing, streamKey, byteOffset: framing.frameBytes(bytes, 0, streamKey) > 0 ? 0 : byteOffset };
    }
    return undefined;
  }
}

/** Flat stretches of raw video repeat a few bytes, and so can have a header wherever one is due: but also in between. */
function isPattern(framing: Framing, bytes: Uint8Array, byteOffset: number, streamKey: number): boolean {
  const frameBytes = framing.frameBytes(bytes, byteOffset, streamKey);
  let echoCount = 0;
  for (let at = byteOffset + 1; at < byteOffset + frameBytes; at++) {
    const isEcho =
      bytes[at] === framing.syncByte &&
      bytes[at + 1] === bytes[byteOffset + 1] &&
      bytes[at + 2] === bytes[byteOffset + 2] &&
      bytes[at + 3] === bytes[byteOffset + 3];
    if (isEcho && ++echoCount > MAX_ECHOES) return true;
  }
  return false;
}

/** Where an audio stream begins, and how. */
export interface StreamStart extends Sync<FrameSyntax> {
  /** That of the first frame of audio. */
  readonly format: FrameFormat;
  readonly extent?: StreamExtent;
}

/**
 * Goes on from `sync` to the first frame that can be decoded: LOAS has to wait for a config. The start is that frame,
 * or an info frame before it. If there is none, this throws what was wrong with the frames, if anything was.
 */
export function findStart(
  sync: Sync<FrameSyntax>,
  bytes: Uint8Array,
  atEnd: boolean,
): StreamStart | typeof WAIT | undefined {
  const { framing } = sync;
  const framer = new Framer(framing, sync.streamKey);
  let infoFrame: Omit<StreamStart, 'format'> | undefined;
  let failure: DecantError | undefined;
  for (let byteOffset = sync.byteOffset; byteOffset < bytes.length; byteOffset += framer.byteCount) {
    const piece = framer.next(bytes, byteOffset, atEnd);
    if (piece === 'wait') return WAIT;
    if (piece !== 'frame') continue;
    const here = { framing, streamKey: framer.streamKey, byteOffset };
    const extent = framing.readExtent?.(bytes, byteOffset, framer.byteCount);
    if (extent) {
      infoFrame = { ...here, extent };
      continue;
    }
    try {
      const format = framing.readFormat(bytes, byteOffset, undefined);
      if (format) return { ...(infoFrame ?? here), format };
    } catch (error) {
      // One unusable config may be damage, but a second means that the stream is not supported.
      if (failure || !(error instanceof DecantError)) throw error;
      failure = error;
    }
  }
  if (!atEnd) return WAIT;
  if (failure) throw failure;
  return undefined;
}
