// The units of a program stream: ISO/IEC 13818-1, 2.5.3, and ISO/IEC 11172-1, 2.4.3.
import { WAIT } from '../../../codec-core/codecs/frame-syntax.js';
import { Framer } from '../../shared/framing/framer.js';
import { psFraming } from '../../shared/systems/framings.js';
import { isAudioStreamId, type PesHeader, PRIVATE_STREAM_ID, readPesHeader } from '../../shared/systems/pes.js';

/** A Video CD pads its audio packs with 20 zeros. More may be a sector that could not be read. */
const MAX_PADDING_BYTES = 32;

/** A PES packet of a kind that can hold audio. */
export interface AudioPacket extends PesHeader {
  readonly payload: Uint8Array;
}

/** Steps through the units, showing one at a time. It allocates nothing for video. */
export class UnitCursor {
  /** Where the current unit begins, in the bytes given to `next`. */
  start = 0;
  /** Where the search for the next one begins. */
  end = 0;
  /** The last byte of its start code. */
  code = 0;
  /** Set if it can hold audio. */
  packet: AudioPacket | undefined;
  /** How many stretches that may have held audio have been passed over. */
  lossCount = 0;
  /** Whether the last call of `next` came to the end of a stretch that is neither a unit nor padding. */
  followsDamage = false;
  /** The input ended within a unit. */
  isCut = false;
  private skippedBytes = 0;
  private hasSkippedJunk = false;
  private readonly framer = new Framer(psFraming, 1);

  /** Moves to the next sound unit from `end` on. False if there is none in `bytes`. */
  next(bytes: Uint8Array, atEnd: boolean): boolean {
    const { framer } = this;
    this.followsDamage = false;
    while (this.end < bytes.length) {
      const piece = framer.next(bytes, this.end, atEnd);
      if (piece === 'wait') return false;
      this.start = this.end;
      this.end += framer.byteCount;
      this.isCut = piece === 'cut' && atEnd && this.end === bytes.length && this.bytesIn(bytes).some(Boolean);
      if ((piece === 'frame' || this.isCut) && this.readUnit(bytes)) {
        this.endSkip();
        return true;
      }
      this.skippedBytes += framer.byteCount;
      this.hasSkippedJunk ||= piece !== 'tag' && !this.isCut && this.bytesIn(bytes).some(Boolean);
    }
    if (atEnd) this.endSkip();
    return false;
  }

  bytesIn(bytes: Uint8Array): Uint8Array {
    return bytes.subarray(this.start, this.end);
  }

  /** False if its header is damaged. */
  private readUnit(bytes: Uint8Array): boolean {
    this.code = bytes[this.start + 3];
    this.packet = undefined;
    if (!isAudioStreamId(this.code) && this.code !== PRIVATE_STREAM_ID) return true;
    const unit = this.bytesIn(bytes);
    const header = readPesHeader(unit);
    if (!header || header === WAIT) return false;
    this.packet = { ...header, payload: unit.subarray(header.headerBytes) };
    return true;
  }

  private endSkip(): void {
    if (this.hasSkippedJunk || this.skippedBytes > MAX_PADDING_BYTES) this.lossCount++;
    this.followsDamage = this.hasSkippedJunk;
    this.skippedBytes = 0;
    this.hasSkippedJunk = false;
  }
}
