import { checkInteger, checkType, quote } from '../arguments.js';
import { SlabCopier } from '../buffers.js';
import { concatBytes, copyOf, NO_BYTES } from '../bytes.js';
import { DecryptStage } from '../decrypt-stage.js';
import { type CencInfo, checkCencInfo, type Decryptor, type EncryptedPacket } from '../decryptor.js';
import { DecantError, invalidValue } from '../errors.js';
import { MIME, type StreamFormat } from '../format.js';
import type { DecoderTraits } from '../host.js';
import { checkLimit } from '../limits.js';
import { PacketFlags, type QueuedPacket } from '../packet-batch.js';
import { checkedFormat } from './config.js';
import { BufferFlags, type InputBuffer } from './types.js';

/** A packet as the codec keeps it. */
export interface PushedPacket extends QueuedPacket {
  data: Uint8Array;
  flags: number;
  readonly pts: number;
  /** Set while the data are still ciphertext. */
  cencInfo: CencInfo | undefined;
  /** Set if it needs a new decoder. */
  readonly format: StreamFormat | undefined;
  /** Why it was dropped. */
  error?: DecantError;
}

const isEncrypted = (packet: PushedPacket): packet is PushedPacket & EncryptedPacket => packet.cencInfo !== undefined;

function checkBuffer({ data, attr, skipFrames }: InputBuffer): void {
  checkType('attr', attr, 'object');
  if (!Number.isFinite(attr.pts)) throw invalidValue(`attr.pts must be in microseconds, not ${quote(attr.pts)}`);
  checkInteger('attr.flags', attr.flags, 0);
  checkInteger('attr.offset', attr.offset, 0, data.length);
  checkInteger('attr.size', attr.size, 0, data.length - attr.offset);
  if (attr.size === 0 && !(attr.flags & (BufferFlags.EOS | BufferFlags.LOST))) {
    throw new DecantError('UNKNOWN', 'An empty input buffer needs the flag EOS or LOST');
  }
  // HE-AAC that is declared at half its rate is trimmed by half frames.
  if (skipFrames && !(skipFrames.start >= 0 && skipFrames.end >= 0 && skipFrames.start + skipFrames.end < Infinity)) {
    throw invalidValue('skipFrames must have a start and an end, each 0 or more');
  }
}

function copyCencInfo({ scheme, keyId, iv, subsamples, pattern }: CencInfo): CencInfo {
  return {
    scheme,
    keyId: copyOf(keyId),
    iv: copyOf(iv),
    subsamples: subsamples?.map((subsample) => ({ ...subsample })),
    pattern: pattern && { ...pattern },
  };
}

function packetFlags(bufferFlags: number, isEncrypted: boolean): number {
  return (
    (bufferFlags & BufferFlags.EOS ? PacketFlags.last : 0) |
    (bufferFlags & BufferFlags.DISCARD ? PacketFlags.discard : 0) |
    (bufferFlags & BufferFlags.LOST ? PacketFlags.lost : 0) |
    (isEncrypted ? PacketFlags.decrypted : 0)
  );
}

/** Holds pushed packets, in order, until they are decrypted and the decoder has room. */
export class InputQueue {
  /** The end of the stream has been pushed. */
  ended = false;
  byteCount = 0;
  private readonly packets: PushedPacket[] = [];
  /** The beginning of a packet that comes in several buffers. */
  private incomplete: { parts: Uint8Array[]; byteCount: number; pts: number } | undefined;
  private readonly copier = new SlabCopier();
  private decryptStage: DecryptStage;

  constructor(
    private readonly decoder: DecoderTraits,
    private format: StreamFormat,
    decryptor: Decryptor | undefined,
    private readonly onKeyChange: () => void,
  ) {
    this.decryptStage = new DecryptStage(decryptor, onKeyChange);
  }

  get packetCount(): number {
    return this.packets.length;
  }

  setDecryptor(decryptor: Decryptor): void {
    this.decryptStage.close();
    this.decryptStage = new DecryptStage(decryptor, this.onKeyChange);
  }

  /** Copies what the buffer holds. If it throws, nothing has changed. */
  push(buffer: InputBuffer): void {
    checkBuffer(buffer);
    if (this.ended) return;
    const { pts, offset, size, flags } = buffer.attr;
    const payload = this.copier.copy(buffer.data.subarray(offset, offset + size));
    const byteCount = (this.incomplete?.byteCount ?? 0) + size;
    checkLimit('packetBytes', byteCount, "A packet's size");
    if (flags & BufferFlags.INCOMPLETE_FRAME && !(flags & BufferFlags.EOS)) {
      this.incomplete ??= { parts: [], byteCount, pts };
      this.incomplete.parts.push(payload);
      this.incomplete.byteCount = byteCount;
    } else if (this.incomplete) {
      this.enqueue(buffer, concatBytes([...this.incomplete.parts, payload]), this.incomplete.pts);
      this.incomplete = undefined;
    } else {
      this.enqueue(buffer, payload, pts);
    }
  }

  /**
   * The packets at the front that are in the clear: up to `maxCount`, and none after the one that reaches `maxBytes`.
   * Only the first can need a new decoder.
   */
  take(maxCount: number, maxBytes: number): PushedPacket[] {
    this.decrypt();
    const { packets } = this;
    const isReady = (index: number): boolean => !packets[index].cencInfo && !(index > 0 && packets[index].format);
    let count = 0;
    let byteCount = 0;
    while (count < Math.min(maxCount, packets.length) && byteCount < maxBytes && isReady(count)) {
      byteCount += packets[count++].data.length;
    }
    this.byteCount -= byteCount;
    return packets.splice(0, count);
  }

  close(): void {
    this.decryptStage.close();
  }

  private enqueue(buffer: InputBuffer, payload: Uint8Array, pts: number): void {
    const { flags } = buffer.attr;
    const isSetup = (flags & BufferFlags.CODEC_DATA) !== 0;
    const data = isSetup || flags & BufferFlags.LOST ? NO_BYTES : payload;
    const cencInfo = data.length > 0 && buffer.cencInfo ? buffer.cencInfo : undefined;
    if (cencInfo) checkCencInfo(cencInfo, data.length);
    const newFormat = isSetup ? { ...this.format, codecConfig: copyOf(payload) } : buffer.format;
    const format = newFormat ? checkedFormat(newFormat, this.decoder) : undefined;
    this.format = format ?? this.format;
    this.packets.push({
      data,
      flags: packetFlags(flags, cencInfo !== undefined),
      pts,
      // Only AAC can run at twice the rate that its container knows of and counts in.
      sampleRate: this.decoder.mime === MIME.aac ? this.format.sampleRate : 0,
      position: (pts * this.format.sampleRate) / 1e6,
      frameCount: Number.NaN,
      skipStart: buffer.skipFrames?.start ?? 0,
      skipEnd: buffer.skipFrames?.end ?? 0,
      cencInfo: cencInfo && copyCencInfo(cencInfo),
      format,
    });
    this.byteCount += data.length;
    this.ended = (flags & BufferFlags.EOS) !== 0;
  }

  private decrypt(): void {
    const encrypted: PushedPacket[] = this.packets.filter(isEncrypted);
    try {
      const doneCount = this.decryptStage.decrypt(encrypted.filter(isEncrypted));
      for (const packet of encrypted.slice(0, doneCount)) packet.cencInfo = undefined;
    } catch (thrown) {
      const { code, message } = thrown as DecantError;
      for (const packet of encrypted) this.drop(packet, new DecantError(code, message, { pts: packet.pts }));
    }
  }

  /** Ciphertext never reaches a decoder. The packet stays as a marker, so that its error comes in its turn. */
  private drop(packet: PushedPacket, error: DecantError): void {
    this.byteCount -= packet.data.length;
    packet.data = NO_BYTES;
    packet.cencInfo = undefined;
    packet.error = error;
  }
}
