import { viewOf } from '../../../codec-core/bytes.js';
import { APE_PREFIX_BYTES } from '../../../codec-core/codecs/ape/index.js';
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import { LIMITS } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import type { Packet, PacketReader, Warn, Warning } from '../../container.js';
import { Timeline } from '../../shared/timeline.js';
import type { ApeHeader } from './header.js';

/** Packets are one stream of 32-bit words, so a packet is read from the start of the word in which it begins. */
const WORD_BYTES = 4;

const roundUpToWord = (byteCount: number): number => Math.ceil(byteCount / WORD_BYTES) * WORD_BYTES;

function withPrefix(bytes: Uint8Array, frameCount: number, skipBytes: number): Uint8Array {
  const data = new Uint8Array(APE_PREFIX_BYTES + roundUpToWord(bytes.length));
  viewOf(data).setUint32(0, frameCount, true);
  viewOf(data).setUint32(4, skipBytes, true);
  data.set(bytes, APE_PREFIX_BYTES);
  return data;
}

export interface ApeStream {
  readonly description: CodecDescription;
  readonly header: ApeHeader;
  /** Where each packet begins. */
  readonly offsets: Float64Array;
  readonly tableEndOffset: number;
}

/** Gives one packet a call: each is seconds long. */
export class ApePacketReader implements PacketReader {
  private readonly header: ApeHeader;
  private readonly offsets: Float64Array;
  private readonly timeline: Timeline;
  private index = 0;
  /** No packet may begin before this, so that a false table cannot have the same bytes decoded again and again. */
  private floorOffset: number;

  constructor(
    private readonly reader: ByteReader,
    { header, offsets, description, tableEndOffset }: ApeStream,
    private readonly onWarning: Warn,
  ) {
    this.header = header;
    this.offsets = offsets;
    this.timeline = new Timeline(description);
    this.floorOffset = tableEndOffset;
  }

  async read(): Promise<Packet[]> {
    const { header, offsets, index, reader } = this;
    if (index >= offsets.length) return [];
    this.index++;
    const frameCount = this.index === offsets.length ? header.lastPacketFrames : header.framesPerPacket;
    const skipBytes = (offsets[index] - offsets[0]) % WORD_BYTES;
    const startOffset = offsets[index] - skipBytes;
    const statedBytes = this.endOffsetOf(index) - offsets[index];
    // Noise comes out a little larger than its samples.
    const maxBytes = Math.min((frameCount * header.channelCount * header.bitsPerSample) / 4 + 1024, LIMITS.packetBytes);
    const hasEnd = statedBytes > 0 && statedBytes <= maxBytes;
    if (skipBytes < 0 || startOffset < this.floorOffset || (!hasEnd && this.isStray(index))) {
      this.warn('DAMAGED_CONTAINER', `The APE seek table has no possible place for packet ${index}`);
      return [this.timeline.placeLost(frameCount)];
    }

    // Without a known end, bytes to spare do no harm: the frame count ends decoding.
    reader.seek(startOffset);
    const bytes = await reader.peek(hasEnd ? roundUpToWord(skipBytes + statedBytes) : maxBytes - APE_PREFIX_BYTES);
    if (bytes.length < skipBytes + (hasEnd ? statedBytes : 1)) {
      this.warn('TRUNCATED', `The APE file ends in packet ${index + 1} of ${offsets.length}`);
      this.index = offsets.length;
      return [];
    }
    this.floorOffset = startOffset + WORD_BYTES;
    return [this.timeline.place(withPrefix(bytes, frameCount, skipBytes), frameCount)];
  }

  async seek(seconds: number): Promise<void> {
    const { framesPerPacket, sampleRate } = this.header;
    if (this.offsets.length === 0) return;
    const { size = Infinity } = this.reader;
    let index = Math.max(Math.min(Math.floor((seconds * sampleRate) / framesPerPacket), this.offsets.length - 1), 0);
    // In a cut file, the last packet is the last that is there.
    while (index > 0 && this.offsets[index] >= size) index--;
    this.index = index;
    this.floorOffset = this.offsets[0];
    this.timeline.position = index * framesPerPacket;
  }

  /** Infinity for the last packet of a file that does not say. */
  private endOffsetOf(index: number): number {
    const { offsets, header } = this;
    return index + 1 < offsets.length ? offsets[index + 1] : offsets[0] + (header.audioBytes ?? Infinity);
  }

  /** Whether a packet's own entry, and not the next, is what is out of order. */
  private isStray(index: number): boolean {
    const { offsets } = this;
    return offsets[index] >= this.endOffsetOf(Math.min(index + 1, offsets.length - 1)) && index > 0;
  }

  private warn(code: Warning['code'], message: string): void {
    this.onWarning({ code, message, time: this.timeline.position / this.header.sampleRate });
  }
}
