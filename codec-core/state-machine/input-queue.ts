import { checkInteger, checkType, quote } from '../arguments.js';
import { SlabCopier } from '../buffers.js';
import { concatBytes, copyOf, NO_BYTES } from '../bytes.js';
import { DecryptStage, missingKey } from '../decrypt-stage.js';
import { type CencInfo, checkCencInfo, type Decryptor, type EncryptedPacket } from '../decryptor.js';
import { DecantError, invalidValue } from '../errors.js';
import { type StreamFormat, sameFormat } from '../format.js';
import type { AvailableDecoder } from '../host.js';
import { checkLimit } from '../limits.js';
import { PacketFlags, type QueuedPacket } from '../packet-batch.js';
import { checkedFormat } from './config.js';
import { BufferFlags, type InputBuffer } from './types.js';

/** A decoder, and what it is opened on. */
export interface DecoderChoice {
  readonly decoder: AvailableDecoder;
  readonly format: StreamFormat;
}

export type DecoderChooser = (format?: StreamFormat, mime?: string) => AvailableDecoder;

/** A packet as the codec keeps it. */
export interface PushedPacket extends QueuedPacket {
  data: Uint8Array;
  /** Set while the data are still ciphertext. */
  cencInfo: CencInfo | undefined;
  /** Set if it was ciphertext, and stays unless it is dropped. */
  keyId: Uint8Array | undefined;
  /** Set if it needs a new decoder. */
  readonly choice: DecoderChoice | undefined;
  /** Where its output is cut, after a demuxer's seek. */
  readonly startSeconds: number | undefined;
  /** Why it was dropped. */
  error?: DecantError;
}

const isEncrypted = (packet: PushedPacket): packet is PushedPacket & EncryptedPacket => packet.cencInfo !== undefined;

function checkBuffer({ data, attr, skipFrames, tag }: InputBuffer): void {
  checkType('attr', attr, 'object');
  if (!Number.isFinite(attr.pts)) throw invalidValue(`attr.pts must be in microseconds, not ${quote(attr.pts)}`);
  checkInteger('attr.flags', attr.flags, 0);
  checkInteger('attr.offset', attr.offset, 0, data.length);
  checkInteger('attr.size', attr.size, 0, data.length - attr.offset);
  if (attr.size === 0 && !(attr.flags & (BufferFlags.EOS | BufferFlags.LOST))) {
    throw new DecantError('UNKNOWN', 'An empty input buffer needs the flag EOS or LOST');
  }
  if (tag !== undefined && (typeof tag !== 'number' || Number.isNaN(tag)))
    throw invalidValue(`tag must be a number, not ${quote(tag)}`);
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
  /** Why the input ended, if it failed. */
  failure: DecantError | undefined;
  /** The latest packet came from a demuxer, so more will follow without the caller waiting for output. */
  isFedByDemuxer = false;
  byteCount = 0;
  private readonly packets: PushedPacket[] = [];
  /** The beginning of a packet that comes in several buffers. */
  private incomplete: { parts: Uint8Array[]; byteCount: number; pts: number } | undefined;
  private readonly copier = new SlabCopier();
  private decryptStage: DecryptStage;
  private isAtStart = true;
  private startSeconds: number | undefined;

  constructor(
    private choice: DecoderChoice,
    private readonly chooseDecoder: DecoderChooser,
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

  /** Ends the input here. What came before is still decoded. */
  endWith(failure: DecantError): void {
    if (this.ended) return;
    this.failure = failure;
    this.enqueue({ data: NO_BYTES, attr: { pts: 0, offset: 0, size: 0, flags: BufferFlags.EOS } }, NO_BYTES, 0);
  }

  /**
   * The packets at the front that are in the clear: up to `maxCount`, and none after the one that reaches `maxBytes`.
   * Only the first can need a new decoder, or begin a new range.
   */
  take(maxCount: number, maxBytes: number): PushedPacket[] {
    this.decrypt();
    const { packets } = this;
    const isReady = (index: number): boolean => {
      const { cencInfo, choice, startSeconds } = packets[index];
      return !cencInfo && (index === 0 || (!choice && startSeconds === packets[0].startSeconds));
    };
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
    const { attr, skipFrames, placement, tag = Number.NaN } = buffer;
    const isSetup = (attr.flags & BufferFlags.CODEC_DATA) !== 0;
    const data = isSetup || attr.flags & BufferFlags.LOST ? NO_BYTES : payload;
    const cencInfo =
      data.length > 0 && buffer.cencInfo ? copyCencInfo(checkCencInfo(buffer.cencInfo, data.length)) : undefined;
    const choice = this.choiceFor(
      buffer,
      isSetup ? { ...this.choice.format, codecConfig: copyOf(payload) } : buffer.format,
    );
    this.choice = choice ?? this.choice;
    const { decoder, format } = this.choice;
    this.packets.push({
      data,
      flags: packetFlags(attr.flags, cencInfo !== undefined) | (placement?.followsSeek ? PacketFlags.restart : 0),
      pts,
      tag,
      sampleRate: placement?.sampleRate ?? (decoder.countsAtConfiguredRate ? format.sampleRate : 0),
      position: placement?.position ?? (pts * format.sampleRate) / 1e6,
      frameCount: placement?.frameCount ?? Number.NaN,
      skipStart: Math.max((skipFrames?.start ?? 0) - (placement?.seekFrames ?? 0), 0),
      skipEnd: skipFrames?.end ?? 0,
      cencInfo,
      keyId: cencInfo?.keyId,
      choice,
      // The end drains the resampler, whose frames belong to the range before it.
      startSeconds: data.length === 0 && !placement ? this.startSeconds : placement?.startSeconds,
    });
    this.startSeconds = placement?.startSeconds;
    this.byteCount += data.length;
    this.ended = (attr.flags & BufferFlags.EOS) !== 0;
    this.isFedByDemuxer = placement !== undefined;
    this.isAtStart = false;
  }

  /** Undefined if the present decoder will do. */
  private choiceFor({ mime, placement }: InputBuffer, format: StreamFormat | undefined): DecoderChoice | undefined {
    const present = this.choice;
    const keepsMime = mime === undefined || mime === present.decoder.mime;
    if (!format && !keepsMime) throw invalidValue('A buffer with another mime needs a format too');
    if (!format) return undefined;
    const decoder = keepsMime ? present.decoder : this.chooseDecoder(format, mime);
    if (format !== placement?.format) return { decoder, format: checkedFormat(format, decoder) };
    // A demuxer states the format wherever it begins, and the decoder has no history there anyway.
    const isRestated = keepsMime && (this.isAtStart || placement.followsSeek) && sameFormat(format, present.format);
    return isRestated ? undefined : { decoder, format };
  }

  private decrypt(): void {
    const stage = this.decryptStage;
    let left = this.packets.filter(isEncrypted);
    try {
      const doneCount = stage.decrypt(left);
      for (const packet of left.slice(0, doneCount) as PushedPacket[]) packet.cencInfo = undefined;
      left = left.slice(doneCount);
      if (stage.awaitedKeyId && stage.decryptor?.hasAllKeys) throw missingKey(stage.awaitedKeyId);
    } catch (thrown) {
      const { code, message } = thrown as DecantError;
      for (const packet of left) this.drop(packet, new DecantError(code, message, { pts: packet.pts }));
    }
  }

  /** Ciphertext never reaches a decoder. The packet stays as a marker, so that its error comes in its turn. */
  private drop(packet: PushedPacket, error: DecantError): void {
    this.byteCount -= packet.data.length;
    packet.data = NO_BYTES;
    packet.cencInfo = undefined;
    packet.keyId = undefined;
    packet.error = error;
  }
}
