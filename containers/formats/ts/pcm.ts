// The two kinds of PCM in transport streams. Each frame has a header of four bytes, which begins with the samples' size.

import { concatBytes } from '../../../codec-core/bytes.js';
import { defaultLayout, Speaker, toWavOrder } from '../../../codec-core/channel-layout.js';
import { type CodecDescription, withShape } from '../../../codec-core/codecs/descriptor.js';
import { BURST_PREAMBLES } from '../../../codec-core/codecs/pcm/hidden.js';
import { describePcm } from '../../../codec-core/codecs/pcm/index.js';
import type { AudioShape, PcmEncoding } from '../../../codec-core/format.js';
import { reverseBits } from '../../../codec-core/numbers.js';
import type { Coding, PayloadReader, StreamSink } from '../../shared/systems/coding.js';
import { layoutsByCode, PcmFrameWriter, type PcmLayout, pcmLayout } from '../../shared/systems/pcm-frames.js';

const HEADER_BYTES = 4;

interface PcmKind {
  /** By the second half of the header. Undefined for a reserved value. */
  layoutOf(fields: number): PcmLayout | undefined;
  /** The codec, if the stream's first samples turn out to be coded data. */
  foreignCodecIn?(layout: PcmLayout, blocks: Uint8Array): string | undefined;
}

/** Gathers whole frames. Each PES packet begins with one, so that is where it goes on after a loss. */
class PcmReader implements PayloadReader {
  private readonly writer: PcmFrameWriter;
  private parts: Uint8Array[] = [];
  private byteCount = 0;
  private wantedBytes = HEADER_BYTES;
  private isInStep = false;
  private seconds: number | undefined;

  constructor(
    private readonly kind: PcmKind,
    private readonly sink: StreamSink,
  ) {
    this.writer = new PcmFrameWriter(sink);
  }

  get holdsBytes(): boolean {
    return this.byteCount > 0 || this.writer.holdsBytes;
  }

  get isIdle(): boolean {
    return !this.holdsBytes;
  }

  beginPacket(seconds: number | undefined): void {
    if (this.byteCount > 0) this.lose();
    this.isInStep = true;
    this.seconds = seconds;
  }

  add(payload: Uint8Array): void {
    if (!this.isInStep) return;
    this.parts.push(payload);
    this.byteCount += payload.length;
    if (this.byteCount >= this.wantedBytes) this.takeFrames(concatBytes(this.parts));
  }

  lose(): void {
    if (this.byteCount > 0) this.writer.drop();
    else this.writer.lose();
    this.parts = [];
    this.byteCount = 0;
    this.wantedBytes = HEADER_BYTES;
    this.isInStep = false;
  }

  private takeFrames(bytes: Uint8Array): void {
    let rest = bytes;
    for (this.wantedBytes = HEADER_BYTES; rest.length >= HEADER_BYTES; this.wantedBytes = HEADER_BYTES) {
      const sampleBytes = (rest[0] << 8) | rest[1];
      const layout = this.kind.layoutOf((rest[2] << 8) | rest[3]);
      if (!layout || sampleBytes % layout.blockBytes !== 0) {
        this.lose();
        return;
      }
      this.wantedBytes = HEADER_BYTES + sampleBytes;
      if (rest.length < this.wantedBytes) break;
      const blocks = rest.subarray(HEADER_BYTES, this.wantedBytes);
      const foreignCodec = !this.sink.syntaxes && this.kind.foreignCodecIn?.(layout, blocks);
      if (foreignCodec) this.sink.addForeign(foreignCodec);
      this.writer.add({ layout, bytes: blocks, seconds: this.seconds });
      this.seconds = undefined;
      rest = rest.subarray(this.wantedBytes);
    }
    this.parts = [rest];
    this.byteCount = rest.length;
  }
}

function describe(encoding: PcmEncoding, bitsPerSample: number, shape: AudioShape): CodecDescription {
  return { ...withShape(describePcm(encoding, shape.sampleRate, shape.channelCount), shape), bitsPerSample };
}

const { frontLeft, frontRight, frontCenter, lowFrequency, backLeft, backRight, backCenter, sideLeft, sideRight } =
  Speaker;
const FRONT_THREE = [frontLeft, frontRight, frontCenter];

/** By `channel_assignment`, as stored. An odd number of channels is padded with one more. */
const BLU_RAY_SPEAKERS: Readonly<Record<number, readonly number[] | undefined>> = {
  1: [frontCenter],
  3: [frontLeft, frontRight],
  4: FRONT_THREE,
  5: [frontLeft, frontRight, backCenter],
  6: [...FRONT_THREE, backCenter],
  7: [frontLeft, frontRight, sideLeft, sideRight],
  8: [...FRONT_THREE, sideLeft, sideRight],
  9: [...FRONT_THREE, sideLeft, sideRight, lowFrequency],
  10: [...FRONT_THREE, sideLeft, backLeft, backRight, sideRight],
  11: [...FRONT_THREE, sideLeft, backLeft, backRight, sideRight, lowFrequency],
};
const BLU_RAY_RATES: Readonly<Record<number, number | undefined>> = { 1: 48_000, 4: 96_000, 5: 192_000 };

/** Takes from each block the bytes at `offsets`. */
function gather(blocks: Uint8Array, blockBytes: number, offsets: readonly number[]): Uint8Array {
  const plain = new Uint8Array((blocks.length / blockBytes) * offsets.length);
  for (let block = 0, next = 0; block < blocks.length; block += blockBytes) {
    for (let index = 0; index < offsets.length; index++) plain[next++] = blocks[block + offsets[index]];
  }
  return plain;
}

/** The code is 4 bits of channel assignment, 4 of rate and 2 of depth. 20 bits are stored as 24. */
const bluRayLayout = layoutsByCode((code) => {
  const [speakers, sampleRate, depth] = [BLU_RAY_SPEAKERS[code >> 6], BLU_RAY_RATES[(code >> 2) & 0xf], code & 3];
  if (!speakers || !sampleRate || depth === 0) return undefined;
  const sampleBytes = depth === 1 ? 2 : 3;
  const { layout, sourceChannels } = toWavOrder(speakers);
  const blockBytes = 2 * Math.ceil(speakers.length / 2) * sampleBytes;
  const offsets = sourceChannels.flatMap((channel) =>
    [0, 1, 2].slice(0, sampleBytes).map((byte) => channel * sampleBytes + byte),
  );
  const isPlain = offsets.length === blockBytes && offsets.every((offset, index) => offset === index);
  const shape = { sampleRate, channelCount: speakers.length, channelLayout: layout };
  return pcmLayout({
    blockBytes,
    blockFrames: 1,
    description: describe(depth === 1 ? 's16be' : 's24be', 12 + 4 * depth, shape),
    toPlain: isPlain ? undefined : (blocks) => gather(blocks, blockBytes, offsets),
  });
});

export const BLU_RAY_PCM: Coding = {
  key: 'pcm-bluray',
  open: (sink) => new PcmReader({ layoutOf: (fields) => bluRayLayout(fields >> 6) }, sink),
};

/** Each sample is followed by its validity, user, channel status and framing bits. */
const AES3_FLAG_BITS = 4;
const REVERSED_BITS = Uint8Array.from({ length: 256 }, (_, byte) => reverseBits(byte, 8));

/** AES3 sends the lowest bit first. Gives little-endian samples of 16 or 24 bits. */
function unpackAes3(blocks: Uint8Array, sampleBits: number): Uint8Array {
  const strideBits = sampleBits + AES3_FLAG_BITS;
  const plain = new Uint8Array(((8 * blocks.length) / strideBits) * Math.ceil(sampleBits / 8));
  for (let bitOffset = 0, next = 0; next < plain.length; bitOffset += strideBits) {
    const at = bitOffset >> 3;
    let word = REVERSED_BITS[blocks[at]] | (REVERSED_BITS[blocks[at + 1]] << 8) | (REVERSED_BITS[blocks[at + 2]] << 16);
    if (sampleBits === 24) word |= REVERSED_BITS[blocks[at + 3]] << 24;
    const sample = (word >>> (bitOffset & 7)) << (32 - sampleBits);
    if (sampleBits > 16) plain[next++] = sample >> 8;
    plain[next++] = sample >> 16;
    plain[next++] = sample >> 24;
  }
  return plain;
}

/** The code is 2 bits for the number of pairs and 2 of depth. */
const aes3Layout = layoutsByCode((code) => {
  const [channelCount, sampleBits] = [2 + 2 * (code >> 2), 16 + 4 * (code & 3)];
  if (sampleBits > 24) return undefined;
  const shape = { sampleRate: 48_000, channelCount, channelLayout: defaultLayout(channelCount) };
  return pcmLayout({
    blockBytes: (channelCount * (sampleBits + AES3_FLAG_BITS)) / 8,
    blockFrames: 1,
    description: describe(sampleBits === 16 ? 's16le' : 's24le', sampleBits, shape),
    toPlain: (blocks) => unpackAes3(blocks, sampleBits),
  });
});

/** Dolby E and AC-3 travel in place of samples, and would play as loud noise. */
function findBursts({ description, toPlain }: PcmLayout, blocks: Uint8Array): string | undefined {
  const plain = toPlain?.(blocks) ?? blocks;
  const size = description.bitsPerSample === 16 ? 2 : 3;
  const sampleAt = (at: number): number =>
    (plain[at + size - 1] << 16) | (plain[at + size - 2] << 8) | (size === 3 ? plain[at] : 0);
  for (let at = 0; at < plain.length; at += 2 * size) {
    if (BURST_PREAMBLES.get(sampleAt(at)) === sampleAt(at + size)) return 'smpte-337';
  }
  return undefined;
}

const AES3_KIND: PcmKind = {
  layoutOf: (fields) => aes3Layout(((fields >> 14) << 2) | ((fields >> 4) & 3)),
  foreignCodecIn: findBursts,
};

export const SMPTE_302: Coding = { key: 's302m', open: (sink) => new PcmReader(AES3_KIND, sink) };
