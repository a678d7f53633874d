import { type Framing, WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { mayBeginTag, tagBytes } from '../tags/between-frames.js';

/**
 * What comes next in a stream. A `cut` is a frame that lacks its end, and `wait` asks for the same bytes and more.
 * Only a `tag` may reach past the bytes at hand.
 */
export type Piece = 'frame' | 'cut' | 'tag' | 'junk' | 'wait';

/** A damaged header can look like a change of format, so a change needs this many more frames as proof. */
const CHANGE_PROOF_FRAMES = 2;

/** How many frames in a row prove a stream, and how few will do if a tag or the end of the input stops the row. */
export interface Proof {
  readonly frames: number;
  readonly framesAtEnd: number;
}

const DOUBT_PROOF: Proof = { frames: 2, framesAtEnd: 0 };
const OTHER_FRAMING_PROOF: Proof = { frames: 5, framesAtEnd: 2 };

const proofBy = (frames: number): Proof => ({ frames, framesAtEnd: frames >> 1 });

/** 1 if a row of frames with `streamKey` begins at `byteOffset`; else 0, or `WAIT`. */
export function confirmSync(
  framing: Framing,
  bytes: Uint8Array,
  byteOffset: number,
  atEnd: boolean,
  streamKey: number,
  proof: Proof,
): number {
  let next = byteOffset;
  for (let count = 0; count < proof.frames; count++) {
    if (next + framing.headerBytes > bytes.length) {
      if (!atEnd) return WAIT;
      // A last frame that does not end with the input proves nothing about its size.
      return Number((next === bytes.length ? count : count - 1) >= proof.framesAtEnd);
    }
    const frameBytes = framing.frameBytes(bytes, next, streamKey);
    if (frameBytes === 0) return count < proof.framesAtEnd ? 0 : Math.sign(tagBytes(bytes, next, atEnd, true));
    next += frameBytes;
  }
  return 1;
}

/** Cuts a byte stream into frames, and finds its way back after damage. It holds no bytes. */
export class Framer<Kind extends Framing = Framing> {
  /** The size of the piece that `next` found. */
  byteCount = 0;
  /** Whether a header or a tag followed the frame that `next` found, which vouches for its size. */
  isVouchedFor = true;
  /** Whether a frame or a tag is due at the next byte. */
  isInSync = true;
  private foundKey = 0;
  private foundFraming: Kind;

  constructor(
    public framing: Kind,
    public streamKey: number,
    /** Those that the stream may change to. */
    public framings: readonly Kind[] = [],
  ) {
    this.foundFraming = framing;
  }

  /** A stream of one of these framings begins at the next byte. One that is alone in its list has the key 1. */
  expect(framings: readonly Kind[]): void {
    this.framings = framings;
    this.isInSync = true;
    if (framings.includes(this.framing)) return;
    this.framing = framings[0];
    this.streamKey = 1;
  }

  /** Looks at the bytes from `start`, of which there must be some. `atEnd` says that no more will follow them. */
  next(bytes: Uint8Array, start: number, atEnd: boolean): Piece {
    if (this.isInSync) {
      const lacksHeader = start + this.framing.headerBytes > bytes.length;
      if (lacksHeader && !atEnd) return 'wait';
      if (lacksHeader && bytes[start] === this.framing.syncByte) return this.found('cut', bytes.length - start);
      const frameBytes = this.framing.frameBytes(bytes, start, this.streamKey);
      if (frameBytes > 0) return this.checkFrame(bytes, start, start + frameBytes, atEnd);
    }
    const tagSize = tagBytes(bytes, start, atEnd, this.isInSync);
    if (tagSize !== 0) return tagSize === WAIT ? 'wait' : this.found('tag', tagSize);

    const boundary = this.findBoundary(bytes, start, bytes.length, atEnd);
    if (boundary > start) return this.found('junk', boundary - start);
    if (this.foundKey === WAIT) return 'wait';
    this.framing = this.foundFraming;
    this.streamKey = this.foundKey;
    this.isInSync = true;
    return this.next(bytes, start, atEnd);
  }

  private found(piece: Piece, byteCount: number): Piece {
    this.byteCount = byteCount;
    this.isInSync = piece === 'tag' || (piece === 'frame' && this.isVouchedFor);
    return piece;
  }

  /** A header's size is believed only if no other frame begins within it. */
  private checkFrame(bytes: Uint8Array, start: number, end: number, atEnd: boolean): Piece {
    if (end + this.framing.headerBytes > bytes.length && !atEnd) return 'wait';
    this.isVouchedFor = end === bytes.length || this.framing.frameBytes(bytes, end, this.streamKey) > 0;
    if (this.isVouchedFor && end < bytes.length && this.framing.isDoubtful?.(bytes, start)) {
      const verdict = confirmSync(this.framing, bytes, end, atEnd, this.streamKey, DOUBT_PROOF);
      if (verdict === WAIT) return 'wait';
      this.isVouchedFor = verdict === 1;
    }
    if (!this.isVouchedFor && end < bytes.length) {
      const tagSize = tagBytes(bytes, end, atEnd, true);
      if (tagSize === WAIT) return 'wait';
      this.isVouchedFor = tagSize > 0;
    }
    if (this.isVouchedFor) return this.found('frame', end - start);

    const boundary = this.findBoundary(bytes, start + 1, Math.min(end, bytes.length), atEnd);
    if (this.foundKey === WAIT) return 'wait';
    return this.found(boundary < end ? 'cut' : 'frame', boundary - start);
  }

  /**
   * The first offset before `end` where a frame or a tag begins or, with `foundKey` set to `WAIT`, may begin; else
   * `end`. For a frame, `foundFraming` and `foundKey` are those of its stream.
   */
  private findBoundary(bytes: Uint8Array, start: number, end: number, atEnd: boolean): number {
    const { syncByte } = this.framing;
    this.foundKey = 0;
    this.foundFraming = this.framing;
    for (let offset = start; offset < end; offset++) {
      const byte = bytes[offset];
      if (mayBeginTag(byte)) {
        const tagSize = tagBytes(bytes, offset, atEnd, false);
        if (tagSize === WAIT) this.foundKey = WAIT;
        if (tagSize !== 0) return offset;
      }
      if (syncByte === undefined || byte === syncByte) this.foundKey = this.provenKey(bytes, offset, atEnd);
      if (this.foundKey === 0 && this.framings.length > 1) this.foundKey = this.otherKey(bytes, offset, atEnd);
      if (this.foundKey !== 0) return offset;
    }
    return end;
  }

  private provenKey(bytes: Uint8Array, offset: number, atEnd: boolean): number {
    const { framing } = this;
    const goesOn = confirmSync(framing, bytes, offset, atEnd, this.streamKey, proofBy(framing.syncFrames));
    if (goesOn === WAIT) return WAIT;
    if (goesOn === 1) {
      // Junk that looks like a header can end where a true run of frames begins. Prefer to begin at that run.
      const next = offset + framing.frameBytes(bytes, offset, this.streamKey);
      return framing.isDoubtful?.(bytes, offset) && !framing.isDoubtful(bytes, next) ? 0 : this.streamKey;
    }
    const newKey = framing.streamKey(bytes, offset, atEnd);
    if (newKey === WAIT) return WAIT;
    if (newKey === 0 || newKey === this.streamKey) return 0;
    const changes = confirmSync(
      framing,
      bytes,
      offset,
      atEnd,
      newKey,
      proofBy(framing.syncFrames + CHANGE_PROOF_FRAMES),
    );
    return changes === 1 ? newKey : changes;
  }

  private otherKey(bytes: Uint8Array, offset: number, atEnd: boolean): number {
    for (const other of this.framings) {
      if (other.syncByte !== bytes[offset] || other === this.framing) continue;
      if (offset + other.headerBytes > bytes.length && !atEnd) return WAIT;
      const key = other.streamKey(bytes, offset, atEnd);
      const verdict = key > 0 ? confirmSync(other, bytes, offset, atEnd, key, OTHER_FRAMING_PROOF) : key;
      if (verdict === 0) continue;
      this.foundFraming = other;
      return verdict === WAIT ? WAIT : key;
    }
    return 0;
  }
}
