// The LPCM of DVD-Video. A payload opens with its substream ID, a count of audio frames, a pointer to the first of
// them, and three bytes of format.
import { concatBytes, NO_BYTES } from '../../../codec-core/bytes.js';
import { describePcm } from '../../../codec-core/codecs/pcm/index.js';
import type { Coding, PayloadReader, StreamSink } from '../../shared/systems/coding.js';
import { layoutsByCode, PcmFrameWriter, type PcmLayout, pcmLayout } from '../../shared/systems/pcm-frames.js';

const HEADER_BYTES = 7;
/** The pointer counts from its own last byte, so this is its value for the first sample. */
const POINTER_BIAS = 4;
/** Enough to tell audio from noise. */
const JUDGED_BYTES = 768;
const SAMPLE_RATES = [48_000, 96_000, 44_100, 32_000];

/** Deep samples come in groups: the top 16 bits of each, then the rest of each. Gives big-endian samples of 24 bits. */
function joinHalves(blocks: Uint8Array, groupSamples: number, sampleBits: number): Uint8Array {
  const groupBytes = (groupSamples * sampleBits) / 8;
  const plain = new Uint8Array((blocks.length / groupBytes) * groupSamples * 3);
  for (let group = 0, next = 0; group < blocks.length; group += groupBytes) {
    const low = group + 2 * groupSamples;
    for (let index = 0; index < groupSamples; index++) {
      plain[next++] = blocks[group + 2 * index];
      plain[next++] = blocks[group + 2 * index + 1];
      plain[next++] =
        sampleBits === 24 ? blocks[low + index] : (blocks[low + (index >> 1)] << (4 * (index & 1))) & 0xf0;
    }
  }
  return plain;
}

/** The code is 2 bits of depth, 2 of rate, one that is reserved and 3 for the channels. */
const layoutOf = layoutsByCode((code) => {
  const [sampleBits, sampleRate, channelCount] = [16 + 4 * (code >> 6), SAMPLE_RATES[(code >> 4) & 3], (code & 7) + 1];
  if (sampleBits > 24) return undefined;
  if (sampleBits === 16) {
    const description = describePcm('s16be', sampleRate, channelCount);
    return pcmLayout({ blockBytes: 2 * channelCount, blockFrames: 1, description });
  }
  const groupSamples = channelCount === 1 ? 2 : 4;
  const blockFrames = [1, 2].find((count) => (count * channelCount) % groupSamples === 0) ?? 4;
  return pcmLayout({
    blockBytes: (blockFrames * channelCount * sampleBits) / 8,
    blockFrames,
    description: { ...describePcm('s24be', sampleRate, channelCount), bitsPerSample: sampleBits },
    toPlain: (blocks) => joinHalves(blocks, groupSamples, sampleBits),
  });
});

const wholeBlocks = (bytes: Uint8Array, { blockBytes }: PcmLayout): Uint8Array =>
  bytes.subarray(0, bytes.length - (bytes.length % blockBytes));

/** The mean step between the top bytes of one frame and the next. Bytes that are out of step are as rough as noise. */
function roughnessOf(samples: Uint8Array, layout: PcmLayout): number {
  const blocks = wholeBlocks(samples.subarray(0, JUDGED_BYTES), layout);
  const plain = layout.toPlain?.(blocks) ?? blocks;
  const sampleBytes = layout.toPlain ? 3 : 2;
  const frameBytes = sampleBytes * layout.description.format.channelCount;
  let sum = 0;
  for (let at = frameBytes; at < plain.length; at += sampleBytes) {
    sum += Math.abs(((plain[at] - plain[at - frameBytes]) << 24) >> 24);
  }
  return sum / plain.length;
}

/**
 * Where the first block begins, in a packet that does not follow the last. The pointer should tell, but FFmpeg's never
 * moves although its packets split blocks, so the start of another frame wins if the audio is far smoother from there.
 */
function findFirstBlock(samples: Uint8Array, pointedOffset: number, layout: PcmLayout): number {
  const { blockBytes, blockFrames } = layout;
  let best = pointedOffset % blockBytes;
  let bar = roughnessOf(samples.subarray(best), layout) / 2;
  for (let frame = 0; frame < blockFrames; frame++) {
    const offset = Math.floor((frame * blockBytes) / blockFrames);
    const roughness = roughnessOf(samples.subarray(offset), layout);
    if (roughness < bar) [best, bar] = [offset, roughness];
  }
  return best;
}

/** Whether a packet that seems to follow the last does not: its pointer says so, and the audio bears that out. */
function isOutOfStep(samples: Uint8Array, restBytes: number, pointedOffset: number, layout: PcmLayout): boolean {
  const { blockBytes } = layout;
  const dueOffset = (blockBytes - restBytes) % blockBytes;
  if (dueOffset === pointedOffset % blockBytes || samples.length < JUDGED_BYTES) return false;
  const roughnessFrom = (offset: number): number => roughnessOf(samples.subarray(offset), layout);
  return roughnessFrom(dueOffset) > 4 * roughnessFrom(pointedOffset % blockBytes);
}

class LpcmReader implements PayloadReader {
  private readonly writer: PcmFrameWriter;
  /** The start of a block that the next packet completes. */
  private rest: Uint8Array = NO_BYTES;
  /** Those of the layout that the next packet carries on, if it follows the last. */
  private syntaxes: StreamSink['syntaxes'];
  private seconds: number | undefined;

  constructor(private readonly sink: StreamSink) {
    this.writer = new PcmFrameWriter(sink);
    this.syntaxes = sink.syntaxes;
  }

  get holdsBytes(): boolean {
    return this.rest.length > 0 || this.writer.holdsBytes;
  }

  get isIdle(): boolean {
    return !this.holdsBytes && this.syntaxes === this.sink.syntaxes;
  }

  beginPacket(seconds: number | undefined): void {
    this.seconds = seconds;
  }

  add(payload: Uint8Array): void {
    const layout = payload.length >= HEADER_BYTES ? layoutOf(payload[5] & 0xf7) : undefined;
    if (!layout) {
      this.writer.drop();
      this.syntaxes = undefined;
      return;
    }
    const { blockBytes, blockFrames, description, syntaxes } = layout;
    const samples = payload.subarray(HEADER_BYTES);
    const pointer = ((payload[2] << 8) | payload[3]) - POINTER_BIAS;
    const pointedOffset = pointer >= 0 && pointer < samples.length ? pointer : 0;
    if (syntaxes === this.syntaxes && isOutOfStep(samples, this.rest.length, pointedOffset, layout)) {
      this.writer.drop();
      this.syntaxes = undefined;
    }
    let bytes = this.rest.length > 0 ? concatBytes([this.rest, samples]) : samples;
    if (syntaxes !== this.syntaxes) {
      const firstBlock = findFirstBlock(samples, pointedOffset, layout);
      const completesRest = syntaxes === this.sink.syntaxes && this.rest.length + firstBlock === blockBytes;
      if (!completesRest) bytes = samples.subarray(firstBlock);
    }
    // The time is that of the frame which is pointed to.
    const leadFrames = ((bytes.length - samples.length + pointedOffset) / blockBytes) * blockFrames;
    const seconds = this.seconds === undefined ? undefined : this.seconds - leadFrames / description.format.sampleRate;
    const blocks = wholeBlocks(bytes, layout);
    this.rest = bytes.subarray(blocks.length);
    this.syntaxes = syntaxes;
    this.writer.add({ layout, bytes: blocks, seconds });
  }

  lose(): void {
    this.syntaxes = undefined;
    this.writer.lose();
  }
}

export const DVD_LPCM: Coding = { key: 'pcm-dvd', open: (sink) => new LpcmReader(sink) };
