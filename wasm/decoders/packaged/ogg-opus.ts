// A raw Ogg Opus stream (RFC 7845), in chunks of any size, for players that hold one and no demuxer. Unlike the other
// decoders it trims its own output.
import { hasText, NO_BYTES } from '../../../codec-core/bytes.js';
import {
  isOpusHead,
  OPUS_SAMPLE_RATE,
  type OpusHead,
  opusPacketFrames,
  parseOpusHead,
} from '../../../codec-core/codecs/opus/headers.js';
import type { Decoder, PcmBlock, PcmSink } from '../../../codec-core/decoder.js';
import { DecantError, damaged, unsupported } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { PacketAssembler } from '../../../codec-core/ogg/packet-assembler.js';
import type { Page } from '../../../codec-core/ogg/page.js';
import { type Libopus, loadLibopus, MAX_HEAP_BYTES } from './libopus.js';
import { OggSplitter } from './ogg-splitter.js';
import { OpusDecoder } from './opus.js';
import { opusHeadOf } from './opus-packets.js';

const MAX_GAP_FRAMES = LIMITS.gapSeconds * OPUS_SAMPLE_RATE;

/** One logical stream: a whole file, or one link of a chain. */
class LinkDecoder {
  readonly serial: number;
  readonly decoder: OpusDecoder;
  readonly #assembler = new PacketAssembler(isTags);
  #framesToSkip: number;
  /** The granule position of the last page with audio. */
  #granule: number | undefined;
  #isMissingPages = false;

  constructor(wasm: Libopus, head: OpusHead, firstPage: Page) {
    this.serial = firstPage.serial;
    this.decoder = new OpusDecoder(wasm, head, OPUS_SAMPLE_RATE);
    // The priming is long past in a stream that is joined in the middle.
    this.#framesToSkip = firstPage.isFirst ? head.preSkipFrames : 0;
  }

  /** Decodes all that it can, and returns what was wrong, if anything. */
  decodePage(page: Page, output: PcmSink): string | undefined {
    const packets = this.#assembler.add(page).filter((packet) => !isOpusHead(packet) && !isTags(packet));
    const followsGap = this.#assembler.missedPage;
    const { granule = -1 } = page;
    this.#isMissingPages ||= followsGap;
    // A radio server leaves a gap between the headers and the live audio. Only one that is filled with junk is a loss.
    if (followsGap && page.skippedBytes > 0) this.#granule ??= 0;
    if (packets.length === 0) return undefined;

    const pageFrames = packets.reduce((sum, packet) => sum + (opusPacketFrames(packet) ?? 0), 0);
    let fault: string | undefined;
    // Without an earlier position, only a stream of a single page shows where it ends.
    let start = this.#granule ?? (page.isLast && granule < pageFrames ? 0 : granule - pageFrames);
    if (this.#isMissingPages && this.#granule !== undefined) {
      fault = 'Pages of the Ogg Opus stream are damaged or missing';
      const lostFrames = Math.max(granule - pageFrames - start, 0);
      if (lostFrames <= MAX_GAP_FRAMES) this.decoder.conceal(lostFrames, this.#trimming(output, lostFrames));
      start += lostFrames;
    }
    this.#isMissingPages = false;
    this.#granule = granule >= 0 ? granule : start + pageFrames;

    const sink = this.#trimming(output, page.isLast && granule >= start ? granule - start : pageFrames);
    for (const packet of packets) fault = this.#decodePacket(packet, sink) ?? fault;
    return fault;
  }

  #decodePacket(packet: Uint8Array, output: PcmSink): string | undefined {
    try {
      this.decoder.decode(packet, output);
      return undefined;
    } catch (error) {
      if (!(error instanceof DecantError) || error.code !== 'INPUT_DATA_ERROR') throw error;
      this.decoder.conceal(opusPacketFrames(packet) ?? 0, output);
      return error.message;
    }
  }

  /** A sink that takes `frameLimit` frames at most, and drops what is left of the pre-skip from them. */
  #trimming(output: PcmSink, frameLimit: number): PcmSink {
    let framesLeft = frameLimit;
    return (block) => {
      const end = Math.min(block.frameCount, framesLeft);
      const start = Math.min(this.#framesToSkip, end);
      framesLeft -= end;
      this.#framesToSkip -= start;
      if (start < end) output(end - start === block.frameCount ? block : sliceBlock(block, start, end));
    };
  }
}

function isTags(packet: Uint8Array): boolean {
  return hasText(packet, 0, 'OpusTags');
}

function sliceBlock(block: PcmBlock, start: number, end: number): PcmBlock {
  const channels = (block.channels as readonly Float32Array[]).map((samples) => samples.subarray(start, end));
  return { ...block, frameCount: end - start, channels };
}

class OggOpusDecoder implements Decoder {
  #splitter = new OggSplitter();
  #link: LinkDecoder | undefined;
  /** Whether the last page was the first of its stream. Those of streams that play together come in one run. */
  #isAmidFirstPages = false;

  constructor(
    private readonly wasm: Libopus,
    private readonly format: StreamFormat,
  ) {}

  decode(chunk: Uint8Array, output: PcmSink): void {
    this.#decodePages(this.#splitter.split(chunk, false), output);
  }

  /** Damage is concealed here, at its true length, before it is reported. */
  countFrames(): number {
    return 0;
  }

  drain(output: PcmSink): void {
    this.#decodePages(this.#splitter.split(NO_BYTES, true), output);
    if (this.#splitter.endsBadly) throw damaged('The Ogg Opus stream does not end with a whole page');
  }

  reset(): void {
    this.#endLink();
    this.#splitter = new OggSplitter();
    this.#isAmidFirstPages = false;
  }

  #decodePages(pages: readonly Page[], output: PcmSink): void {
    let fault: string | undefined;
    for (const page of pages) {
      const link = this.#linkFor(page);
      if (link?.serial === page.serial) fault = link.decodePage(page, output) ?? fault;
    }
    if (fault) throw damaged(fault);
  }

  #linkFor(page: Page): LinkDecoder | undefined {
    const wasAmidFirstPages = this.#isAmidFirstPages;
    this.#isAmidFirstPages = page.isFirst;
    if (page.isFirst) {
      if (!wasAmidFirstPages) this.#endLink();
      // The first page holds the header alone.
      if (!this.#link && isOpusHead(page.body)) this.#link = new LinkDecoder(this.wasm, parseOpusHead(page.body), page);
    } else if (!this.#link) {
      if (wasAmidFirstPages) throw unsupported('The Ogg stream holds no Opus');
      // A player that seeks goes on without the headers, so the configured format stands in for them.
      this.#link = new LinkDecoder(this.wasm, opusHeadOf(this.format), page);
    }
    return this.#link;
  }

  #endLink(): void {
    this.#link?.decoder.release();
    this.#link = undefined;
  }
}

export async function createDecoder(format: StreamFormat): Promise<Decoder> {
  // A later link may have any number of channels.
  return new OggOpusDecoder(await loadLibopus(MAX_HEAP_BYTES), format);
}
