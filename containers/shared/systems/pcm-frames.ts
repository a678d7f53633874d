// PCM has no sync word, and a search for its headers would take samples for them. So its carrier hands on whole blocks
// only, as frames with a header of our own: a mark, and a size of three bytes.
import type { CodecDescription } from '../../../codec-core/codecs/descriptor.js';
import type { FrameSyntax } from '../../../codec-core/codecs/frame-syntax.js';
import type { StreamSink } from './coding.js';

const MARK = 0x50;
const HEADER_BYTES = 4;

/** One way to store samples. Each is made once, since layouts are compared by identity. */
export interface PcmLayout {
  /** The smallest piece that can be unpacked alone. */
  readonly blockBytes: number;
  readonly blockFrames: number;
  readonly description: CodecDescription;
  /** Turns whole blocks into what `description` says. Left out if they are that already. */
  readonly toPlain?: (blocks: Uint8Array) => Uint8Array;
  readonly syntaxes: readonly FrameSyntax[];
}

const sizeAt = (bytes: Uint8Array, at: number): number => (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];

export function pcmLayout(facts: Omit<PcmLayout, 'syntaxes'>): PcmLayout {
  const { blockBytes, blockFrames, description, toPlain = (blocks) => blocks } = facts;
  const syntax: FrameSyntax = {
    name: 'pcm',
    headerBytes: HEADER_BYTES,
    syncByte: MARK,
    syncFrames: 1,
    streamKey: () => 1,
    frameBytes: (bytes, at) => (bytes[at] === MARK ? HEADER_BYTES + sizeAt(bytes, at) : 0),
    readFormat(bytes, at, previous) {
      const frameCount = (sizeAt(bytes, at) / blockBytes) * blockFrames;
      if (previous?.frameCount === frameCount) return previous;
      return { description, sampleRate: description.format.sampleRate, frameCount, granuleFrames: 1 };
    },
    unwrap: (frame) => [toPlain(frame.subarray(HEADER_BYTES))],
  };
  return { ...facts, syntaxes: [syntax] };
}

/** Remembers what `make` gives for each code, of which there must be few. */
export function layoutsByCode(make: (code: number) => PcmLayout | undefined): typeof make {
  const layouts = new Map<number, PcmLayout | undefined>();
  return (code) => {
    if (!layouts.has(code)) layouts.set(code, make(code));
    return layouts.get(code);
  };
}

export interface PcmBlocks {
  readonly layout: PcmLayout;
  readonly bytes: Uint8Array;
  readonly seconds: number | undefined;
}

/** Frames blocks for a sink. A damaged header looks like a change of layout, so a change waits for a second packet. */
export class PcmFrameWriter {
  private unconfirmed: PcmBlocks | undefined;

  constructor(private readonly sink: StreamSink) {}

  get holdsBytes(): boolean {
    return this.unconfirmed !== undefined;
  }

  add(blocks: PcmBlocks): void {
    const { unconfirmed, sink } = this;
    if (blocks.bytes.length === 0) return;
    this.unconfirmed = undefined;
    if (unconfirmed?.layout === blocks.layout) this.write(unconfirmed);
    else if (unconfirmed) this.drop();
    if (!sink.syntaxes || sink.syntaxes === blocks.layout.syntaxes) this.write(blocks);
    else this.unconfirmed = blocks;
  }

  /** For a packet that cannot be used. */
  drop(): void {
    this.sink.addDamage('A packet of PCM is damaged');
    this.lose();
  }

  /** No frame of ours is ever cut, so the scan need not look for sync. */
  lose(): void {
    this.sink.addLoss(false);
  }

  private write({ layout, bytes, seconds }: PcmBlocks): void {
    const { sink } = this;
    const { length } = bytes;
    const frame = new Uint8Array(HEADER_BYTES + length);
    frame.set([MARK, length >> 16, length >> 8, length]);
    frame.set(bytes, HEADER_BYTES);
    if (seconds !== undefined) sink.addTimestamp(seconds);
    sink.addBytes(frame, layout.syntaxes);
  }
}
