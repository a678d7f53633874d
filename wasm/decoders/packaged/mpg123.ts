// MPEG audio, layers I to III, through the public API of `mpg123-decoder`.
import { MPEGDecoder } from 'mpg123-decoder';
import { defaultLayout } from '../../../codec-core/channel-layout.js';
import {
  MPEG_HEADER_BYTES,
  type MpegHeader,
  mpegFrameCounter,
  parseMpegHeader,
} from '../../../codec-core/codecs/mpeg/header.js';
import type { Decoder, PcmSink } from '../../../codec-core/decoder.js';
import { type DecantError, damaged } from '../../../codec-core/errors.js';
import { atTopBitrate, needsBitrate, ReservoirGuard, refusalOf } from './mpeg-repairs.js';
import { hasLegalSideInfo } from './mpeg-side-info.js';
import { quietly, whenReady } from './public-api.js';

/** 640 kbit/s at 32 kHz, with room to spare. */
const MAX_FRAME_BYTES = 3456;

/** MPEG-1 layer III at 32 kbit/s. */
const LEAD_IN_HEADER = [0xff, 0xfb, 0x10, 0];
const LEAD_IN_FRAME_BYTES = 104;
/** Four frames turn the synthesis filter's ring a whole number of times, so they do not change its rounding. */
const LEAD_IN_FRAMES = 4;

/** The first MPEG frame of `bytes`. In free format, that is all of them. */
function firstFrame(bytes: Uint8Array, { frameBytes }: MpegHeader): Uint8Array {
  return frameBytes === 0 || frameBytes === bytes.length ? bytes : bytes.subarray(0, frameBytes);
}

/** What is wrong with a packet of one or more frames, if anything is. */
function faultOf(packet: Uint8Array): DecantError | undefined {
  let header = parseMpegHeader(packet);
  if (!header) return damaged('The packet does not begin with an MPEG audio header');
  for (let rest = packet; header; header = parseMpegHeader(rest)) {
    const frame = firstFrame(rest, header);
    const { length } = frame;
    if (length < header.frameBytes) return damaged(`An MPEG frame has ${length} of its ${header.frameBytes} bytes`);
    if (length > MAX_FRAME_BYTES) return damaged(`A free-format MPEG frame has ${length} bytes, which is too many`);
    if (!hasLegalSideInfo(frame, header)) return damaged('An MPEG frame has illegal side information');
    const refusal = refusalOf(frame, header);
    if (refusal) return refusal;
    rest = rest.subarray(length);
  }
  return undefined;
}

/** Starts mpg123 on some silence, since it would swallow a Xing frame that came first. */
async function openMpg123(): Promise<MPEGDecoder> {
  const mpg123 = await whenReady(new MPEGDecoder({ enableGapless: false }));
  const leadIn = new Uint8Array(LEAD_IN_FRAMES * LEAD_IN_FRAME_BYTES);
  for (let start = 0; start < leadIn.length; start += LEAD_IN_FRAME_BYTES) leadIn.set(LEAD_IN_HEADER, start);
  mpg123.decode(leadIn);
  return mpg123;
}

/** Where the package's decoder structure keeps its `mpg123_handle`, and where that keeps a free-format frame's size. */
const HANDLE_OFFSET = 369_792;
const FREE_FORMAT_BYTES_OFFSET = 19_280;

/**
 * The one reach past the public API, which holds for the version in package.json. This build never finds the size of
 * a free-format frame by itself, and no option tells it.
 */
function tellFreeFormatSize(mpg123: MPEGDecoder, frame: Uint8Array, { paddingBytes }: MpegHeader): void {
  const { _common, _decoder } = mpg123 as unknown as { _common: { wasm: { HEAP: ArrayBuffer } }; _decoder: number };
  const heap = new DataView(_common.wasm.HEAP);
  const address = heap.getInt32(_decoder + HANDLE_OFFSET, true) + FREE_FORMAT_BYTES_OFFSET;
  heap.setInt32(address, frame.length - MPEG_HEADER_BYTES - Math.sign(paddingBytes), true);
}

class Mpg123Decoder implements Decoder {
  readonly #reservoir = new ReservoirGuard();
  #mpg123: MPEGDecoder;
  /** The header and the size of the last frame that mpg123 was given. */
  readonly #lastHeader = new Uint8Array(MPEG_HEADER_BYTES);
  #lastFrameBytes = 0;
  /** mpg123 rejected a frame, and may still hold some of it. */
  #isOutOfStep = false;

  constructor(mpg123: MPEGDecoder) {
    this.#mpg123 = mpg123;
  }

  decode(packet: Uint8Array, output: PcmSink): void | Promise<void> {
    if (this.#isOutOfStep) return this.reset().then(() => this.decode(packet, output));
    const fault = faultOf(packet);
    if (fault) {
      this.#reservoir.noteLoss();
      throw fault;
    }
    let rest = packet;
    for (let header = parseMpegHeader(rest); header; header = parseMpegHeader(rest)) {
      const frame = firstFrame(rest, header);
      if (!this.#decodeFrame(this.#repair(frame, header), output))
        throw damaged('mpg123 could not decode an MPEG frame');
      rest = rest.subarray(frame.length);
    }
  }

  /** Decodes empty frames, which let out what the filters still hold of the audio before the loss. */
  conceal(frameCount: number, output: PcmSink): void {
    this.#reservoir.noteLoss();
    if (this.#lastFrameBytes === 0) return;
    const emptyFrame = new Uint8Array(this.#lastFrameBytes);
    emptyFrame.set(this.#lastHeader);
    const header = parseMpegHeader(emptyFrame) as MpegHeader;
    for (let left = frameCount; left >= header.frameCount && !this.#isOutOfStep; left -= header.frameCount) {
      this.#decodeFrame(emptyFrame, output);
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    return mpegFrameCounter.count(packet);
  }

  /** Each of the package's decoders has a WASM instance of its own, so the old one needs no freeing. */
  async reset(): Promise<void> {
    this.#mpg123 = await openMpg123();
    this.#reservoir.noteLoss();
    this.#lastFrameBytes = 0;
    this.#isOutOfStep = false;
  }

  #repair(frame: Uint8Array, header: MpegHeader): Uint8Array {
    if (header.layer === 3) return this.#reservoir.pass(frame, header);
    return needsBitrate(header) ? atTopBitrate(frame) : frame;
  }

  /** Takes a frame with a sound header, and returns whether it decoded. */
  #decodeFrame(frame: Uint8Array, output: PcmSink): boolean {
    const header = parseMpegHeader(frame) as MpegHeader;
    const { sampleRate, channelCount, frameCount } = header;
    this.#lastHeader.set(frame.subarray(0, MPEG_HEADER_BYTES));
    this.#lastFrameBytes = frame.length;
    if (header.bitrate === 0) tellFreeFormatSize(this.#mpg123, frame, header);
    const { channelData, samplesDecoded, errors } = quietly(() => this.#mpg123.decodeFrame(frame));
    this.#isOutOfStep = errors.length > 0 || samplesDecoded !== frameCount;
    if (this.#isOutOfStep) return false;
    // The package gives two channels even for mono.
    const channels = channelData.slice(0, channelCount);
    output({ sampleRate, channelCount, channelLayout: defaultLayout(channelCount), frameCount, channels });
    return true;
  }
}

export async function createDecoder(): Promise<Decoder> {
  return new Mpg123Decoder(await openMpg123());
}
