// AVI, FLV and MXF are all a row of elements, each a header with a size and then a body, in which audio lies between
// much larger video. This folder walks such a row, and gathers one track's bytes from it.
import { NO_BYTES } from '../../../codec-core/bytes.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Warning } from '../../container.js';
import { bytesAt, scanFor } from '../scan.js';

/** An AVI chunk, an FLV tag or an MXF triplet. */
export interface Element {
  readonly byteOffset: number;
  readonly bodyOffset: number;
  /** The size of the body. */
  readonly byteCount: number;
  /** Where the next element begins. */
  readonly end: number;
  /** Its body is going to be read. */
  readonly isWanted: boolean;
  /** Its header could be any bytes, so it is believed only if another follows. */
  readonly isStranger?: boolean;
  /** It may be all the rest of the file, so its size is believed without a look at what follows. */
  readonly isClip?: boolean;
  /** Why nothing from here on can be decoded. */
  readonly obstacle?: string | undefined;
  /** What was wrong with its header, and has been mended by a guess. */
  readonly flaw?: string | undefined;
  /** Set by the walker: the input ends within the body. */
  readonly isCut?: boolean;
  /** Set by the walker: no header follows it, so part of the body may belong to something else. */
  readonly isDoubtful?: boolean;
}

/** How a format writes its elements. */
export interface ElementSyntax<Kind extends Element> {
  readonly name: string;
  /** How many bytes `parse` is shown, unless the input ends first. */
  readonly headerBytes: number;
  /** The file says that it reaches at least this far. */
  readonly statedEnd: number;
  /** The element whose header is at `index`, which is `byteOffset` in the file. */
  parse(bytes: Uint8Array, index: number, byteOffset: number): Kind | undefined;
  /** A quick test for a header that is distinctive enough to go on from after damage. */
  mayResumeAt(bytes: Uint8Array, index: number): boolean;
  /** Whether the bytes after a body, which are no sound header, still show that it ends there. */
  showsEnd(element: Kind, after: Uint8Array): boolean;
  /** Set where headers are too easily mimicked to go on from without `showsEnd`. */
  readonly hasWeakHeaders?: boolean;
  /** False where no audio can lie, so that bytes which make no sense there are no damage. */
  mayHoldAudio(byteOffset: number): boolean;
  /** Is shown each element that the walk comes to, before the one after it is parsed. */
  note?(element: Kind): void;
}

/** What a walk had to pass over. */
export interface Damage {
  readonly message: string;
  readonly byteCount: number;
  /** How many of the elements in it are known to be wanted ones. */
  readonly wantedCount: number;
}

/** From a pipe, an element up to this size is held until the next header has vouched for it. Any FLV tag fits. */
const MAX_HELD_BYTES = 16 * 1024 * 1024 + 64;
/** Reads start small after a jump or a large element that is skipped, and double while there is none. */
const MIN_READ_BYTES = 128;
const MAX_READ_BYTES = 128 * 1024;
const MIN_SKIPPED_BYTES = 2048;
/** After so many false headers, each of which cost a jump, the next stretch of a file is read through like a pipe. */
const MAX_FALSE_HEADERS = 256;

/**
 * What follows an element: another (`sound`), the end, another where the padding should be, a stranger, or junk. Or
 * the element's own end is `missing` from the input, or `unseen` because it is too far off in a pipe.
 */
type Sequel = 'sound' | 'end' | 'unpadded' | 'stranger' | 'junk' | 'missing' | 'unseen';

/** Goes from element to element, reads only the wanted bodies where it can seek, and finds its way after damage. */
export class ElementWalker<Kind extends Element> {
  /** Once `next` has reached the end: whether that came too early. */
  isCut = false;
  /** The element that ended the walk, if one did. */
  obstacle: Kind | undefined;
  /** If false, wanted bodies are not read ahead, as when they are only counted. */
  readsBodies = true;
  private damage: Damage | undefined;
  private hasEnded = false;
  /** Once there has been one, no body is read before its size has been vouched for. */
  private falseHeaderCount = 0;
  private readsThroughUntil = 0;
  /** A pipe's reader stays here while the body of the element is searched. */
  private keptOffset = Infinity;
  /** What was read last, which most often includes the latest element and the header after it. */
  private held: Uint8Array = NO_BYTES;
  private heldOffset = 0;
  private readBytes = MIN_READ_BYTES;
  /** Nothing has shown yet that the input reaches `byteOffset`. */
  private isOffsetUnseen = false;

  constructor(
    private readonly reader: ByteReader,
    private readonly syntax: ElementSyntax<Kind>,
    /** Where the next element should be. */
    public byteOffset: number,
  ) {}

  /** Whether `next` is likely to answer without waiting for a live input. */
  get isAtHand(): boolean {
    if (this.reader.seekable || this.hasEnded) return true;
    const { held, heldOffset, byteOffset, syntax } = this;
    const element = syntax.parse(held, byteOffset - heldOffset, byteOffset);
    return element !== undefined && element.end + syntax.headerBytes <= heldOffset + held.length;
  }

  get truncation(): Warning | undefined {
    return this.isCut ? { code: 'TRUNCATED', message: `The ${this.syntax.name} file is cut short` } : undefined;
  }

  /** What was passed over since the last call. */
  takeDamage(): Damage | undefined {
    const { damage } = this;
    this.damage = undefined;
    return damage;
  }

  /** Undefined at the end. */
  async next(): Promise<Kind | undefined> {
    const { syntax } = this;
    if (this.isOffsetUnseen && (await this.hold(this.byteOffset - 1, 1)) === 0) this.end(true);
    this.isOffsetUnseen = false;
    while (!this.hasEnded) {
      const { byteOffset } = this;
      const presentBytes = await this.hold(byteOffset, syntax.headerBytes);
      const element = this.parseHeld(byteOffset);
      if (element?.obstacle) {
        this.obstacle = element;
        this.addDamage(element.obstacle, 0, 0);
        this.end(false);
      } else if (element) {
        const checked = await this.check(element);
        if (checked) return checked;
      } else if (presentBytes >= syntax.headerBytes) await this.passJunk(byteOffset);
      else this.end(byteOffset < syntax.statedEnd || (presentBytes > 0 && syntax.mayHoldAudio(byteOffset)));
    }
    return undefined;
  }

  /** Some of the latest element's body, from `start` on; nothing only at the end of the input. */
  async bodyAt({ bodyOffset, byteCount }: Kind, start: number, maxBytes: number): Promise<Uint8Array> {
    const byteOffset = bodyOffset + start;
    const wantedBytes = Math.min(maxBytes, byteCount - start);
    if (this.heldFrom(byteOffset) <= 0) {
      this.held = await bytesAt(this.reader, byteOffset, 1, wantedBytes);
      this.heldOffset = byteOffset;
    }
    return this.held.subarray(byteOffset - this.heldOffset, byteOffset - this.heldOffset + wantedBytes);
  }

  /** All of the latest element's body, whose size the caller has checked. */
  async body({ bodyOffset, byteCount }: Kind): Promise<Uint8Array> {
    if (this.heldFrom(bodyOffset) < byteCount) await this.hold(bodyOffset, byteCount);
    return this.held.subarray(bodyOffset - this.heldOffset, bodyOffset - this.heldOffset + byteCount);
  }

  /** The first element that begins in a range, and for which the one after it vouches. */
  async find(start: number, end: number): Promise<Kind | undefined> {
    const { reader, syntax } = this;
    const signature = { matchBytes: syntax.headerBytes, matches: syntax.mayResumeAt };
    for (let from = start; ; ) {
      const byteOffset = await scanFor(reader, { start: from, end }, signature);
      if (byteOffset === undefined) return undefined;
      await this.hold(byteOffset, syntax.headerBytes);
      const element = this.parseHeld(byteOffset);
      if (element && !element.isStranger && (await this.isVouchedFor(element))) return element;
      this.countFalseHeader(byteOffset);
      from = byteOffset + 1;
    }
  }

  private countFalseHeader(byteOffset: number): void {
    if (++this.falseHeaderCount % MAX_FALSE_HEADERS === 0) this.readsThroughUntil = byteOffset + MAX_HELD_BYTES;
  }

  private async isVouchedFor(element: Kind): Promise<boolean> {
    if (element.isClip || element.obstacle) return true;
    const sequel = await this.lookPast(element, false);
    if (this.syntax.hasWeakHeaders) return sequel !== 'missing' && sequel !== 'unseen' && this.showsEnd(element);
    // The last entries of an AVI index look like a chunk that ends the file.
    return sequel === 'end'
      ? this.syntax.mayHoldAudio(element.byteOffset)
      : sequel === 'sound' || sequel === 'unpadded';
  }

  /** Moves past an element whose size holds, and returns it. Otherwise it moves to where the walk can go on. */
  private async check(element: Kind): Promise<Kind | undefined> {
    this.syntax.note?.(element);
    if (element.flaw) this.addDamage(element.flaw, 0, 0);
    if (element.isClip) return this.accept(element);
    const sequel = await this.lookPast(element, element.isWanted && this.readsBodies && this.falseHeaderCount === 0);
    const isFollowed = sequel === 'sound' || (sequel === 'stranger' && element.isStranger);
    if (isFollowed || sequel === 'end') return this.accept(element);
    const bodyEnd = element.bodyOffset + element.byteCount;
    if (sequel === 'unpadded') return this.accept({ ...element, end: bodyEnd });
    if (element.isStranger) return this.passJunk(element.byteOffset);

    const { held, heldOffset } = this;
    const isEndShown = sequel !== 'missing' && sequel !== 'unseen' && this.showsEnd(element);
    const searchEnd = Math.min(bodyEnd, element.byteOffset + MAX_HELD_BYTES - this.syntax.headerBytes);
    this.keptOffset = this.reader.seekable ? Infinity : element.byteOffset;
    // The reader of a pipe would let go of the element if the search ran into the end of the input.
    const lastOffset = this.reader.seekable ? Infinity : heldOffset + held.length - this.syntax.headerBytes + 1;
    const inner = await this.find(element.bodyOffset, Math.min(searchEnd, lastOffset));
    this.keptOffset = Infinity;
    if (inner) {
      this.skipDamage(element.byteOffset, inner, Number(element.isWanted));
      return undefined;
    }
    Object.assign(this, { held, heldOffset });
    if (sequel === 'missing') return this.acceptCut(element, this.reader.size ?? heldOffset + held.length);
    const isDoubtful = sequel === 'junk' && !isEndShown && this.syntax.mayHoldAudio(element.end);
    return this.accept({ ...element, isDoubtful });
  }

  private accept(element: Kind): Kind {
    const { size, seekable } = this.reader;
    if (seekable && element.bodyOffset + element.byteCount > (size ?? 0)) return this.acceptCut(element, size ?? 0);
    this.byteOffset = element.end;
    this.isOffsetUnseen = !seekable && element.end - this.heldOffset > this.held.length + 1;
    return element;
  }

  private acceptCut(element: Kind, inputEnd: number): Kind {
    this.end(true);
    return { ...element, byteCount: Math.max(inputEnd - element.bodyOffset, 0), isCut: true };
  }

  private async lookPast(element: Kind, readsBody: boolean): Promise<Sequel> {
    const { reader, syntax } = this;
    const { byteOffset, end } = element;
    const bodyEnd = element.bodyOffset + element.byteCount;
    if (reader.seekable && bodyEnd > (reader.size ?? 0)) return 'missing';
    const isHoldable = end - byteOffset <= MAX_HELD_BYTES;
    const readsThrough = !reader.seekable || byteOffset < this.readsThroughUntil;
    if (readsThrough && !isHoldable) {
      return (await this.hold(byteOffset, MAX_HELD_BYTES)) < MAX_HELD_BYTES ? 'missing' : 'unseen';
    }
    const start = readsThrough || (readsBody && isHoldable) ? byteOffset : bodyEnd;
    if (start - byteOffset >= MIN_SKIPPED_BYTES) this.readBytes = MIN_READ_BYTES;
    const presentEnd = start + (await this.hold(start, end + syntax.headerBytes - start));
    if (presentEnd < bodyEnd) return 'missing';
    if (presentEnd <= end) return 'end';
    const following = this.parseHeld(end);
    if (following && !following.isStranger) return 'sound';
    if (bodyEnd < end && syntax.mayResumeAt(this.held, bodyEnd - this.heldOffset)) return 'unpadded';
    if (following) return 'stranger';
    return presentEnd < end + syntax.headerBytes ? 'end' : 'junk';
  }

  private showsEnd(element: Kind): boolean {
    return this.syntax.showsEnd(element, this.held.subarray(element.bodyOffset + element.byteCount - this.heldOffset));
  }

  private async passJunk(byteOffset: number): Promise<undefined> {
    const found = await this.find(byteOffset + 1, Infinity);
    this.skipDamage(byteOffset, found, 0);
    return undefined;
  }

  /** Without `next`, the damage reaches to the end of the input. */
  private skipDamage(start: number, next: Kind | undefined, wantedCount: number): void {
    const { syntax, reader } = this;
    const end = next?.byteOffset;
    this.countFalseHeader(start);
    const reached = end ?? reader.size ?? reader.position + reader.buffered.length;
    if (
      syntax.mayHoldAudio(start) ||
      wantedCount > 0 ||
      (next && (next.isWanted || syntax.mayHoldAudio(next.byteOffset)))
    ) {
      this.addDamage(`The ${syntax.name} file is damaged at byte ${start}`, Math.max(reached - start, 0), wantedCount);
    }
    if (end === undefined) this.end(reached < syntax.statedEnd);
    else this.byteOffset = end;
  }

  private addDamage(message: string, byteCount: number, wantedCount: number): void {
    this.damage = joinDamage(this.damage, { message, byteCount, wantedCount });
  }

  private end(isCut: boolean): void {
    this.hasEnded = true;
    this.isCut = isCut;
  }

  private parseHeld(byteOffset: number): Kind | undefined {
    return this.syntax.parse(this.held, byteOffset - this.heldOffset, byteOffset);
  }

  private heldFrom(byteOffset: number): number {
    return byteOffset < this.heldOffset ? 0 : this.heldOffset + this.held.length - byteOffset;
  }

  /** Returns how many bytes are then held from `byteOffset` on: fewer than `minBytes` only at the end. */
  private async hold(byteOffset: number, minBytes: number): Promise<number> {
    if (this.heldFrom(byteOffset) >= minBytes) return this.heldFrom(byteOffset);
    const start = Math.min(byteOffset, this.keptOffset);
    const byteCount = byteOffset - start + minBytes;
    this.held = await bytesAt(this.reader, start, byteCount, byteCount + this.readBytes);
    this.heldOffset = start;
    this.readBytes = Math.min(this.readBytes * 2, MAX_READ_BYTES);
    return Math.max(this.heldFrom(byteOffset), 0);
  }
}

export function joinDamage(earlier: Damage | undefined, later: Damage): Damage {
  if (!earlier) return later;
  const { message, byteCount, wantedCount } = earlier;
  return { message, byteCount: byteCount + later.byteCount, wantedCount: wantedCount + later.wantedCount };
}
