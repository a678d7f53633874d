// FLAC packets, through the public API of `@wasm-audio-decoders/flac`: a second opinion beside the default decoder.
import { FLACDecoder } from '@wasm-audio-decoders/flac';
import { viewOf } from '../../../codec-core/bytes.js';
import { defaultLayout } from '../../../codec-core/channel-layout.js';
import {
  FLAC_STREAM_INFO_BYTES,
  type FlacFrameHeader,
  parseFlacFrameHeader,
} from '../../../codec-core/codecs/flac/headers.js';
import { describeFlac } from '../../../codec-core/codecs/flac/index.js';
import { CRC_16 } from '../../../codec-core/crc.js';
import type { Decoder, PcmSink } from '../../../codec-core/decoder.js';
import { damaged, unsupported } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { quietly, whenReady } from './public-api.js';

/** The package gives floats, which cannot hold 32 bits, and has no scale for any other depth. */
const BIT_DEPTHS: readonly number[] = [8, 16, 24];

/** `fLaC`, and the header of a STREAMINFO that is the last metadata block. */
const STREAM_START = [0x66, 0x4c, 0x61, 0x43, 0x80, 0, 0, FLAC_STREAM_INFO_BYTES];
const StreamInfoField = { minBlockFrames: 0, maxBlockFrames: 2, shape: 10 } as const;

function checkDepth(bitsPerSample: number): void {
  if (BIT_DEPTHS.includes(bitsPerSample)) return;
  throw unsupported(`The decoder libflac takes 8, 16 and 24 bits a sample, not ${bitsPerSample}; use the decoder flac`);
}

/** The least that lets libFLAC decode a packet which leaves its rate or depth to STREAMINFO. */
function streamStartFor(header: FlacFrameHeader, sampleRate: number, bitsPerSample: number): Uint8Array {
  const bytes = new Uint8Array(STREAM_START.length + FLAC_STREAM_INFO_BYTES);
  bytes.set(STREAM_START);
  const info = viewOf(bytes.subarray(STREAM_START.length));
  info.setUint16(StreamInfoField.minBlockFrames, header.frameCount);
  info.setUint16(StreamInfoField.maxBlockFrames, header.frameCount);
  const shape = (sampleRate << 12) | ((header.channelCount - 1) << 9) | ((bitsPerSample - 1) << 4);
  info.setInt32(StreamInfoField.shape, shape);
  return bytes;
}

/** Whether `header` follows `last` in one stream. libFLAC would fill a gap with silence, which the package leaks. */
function follows(header: FlacFrameHeader, last: FlacFrameHeader): boolean {
  const { variableBlockSize } = last;
  return (
    header.variableBlockSize === variableBlockSize &&
    header.codedNumber === last.codedNumber + (variableBlockSize ? last.frameCount : 1) &&
    (variableBlockSize || header.frameCount === last.frameCount) &&
    header.sampleRate === last.sampleRate &&
    header.channelCount === last.channelCount &&
    header.bitsPerSample === last.bitsPerSample
  );
}

/** Whether a packet ends in its CRC and holds no second frame, which libFLAC would give for the next packet. */
function isOneWholeFrame(packet: Uint8Array): boolean {
  for (let start = packet.indexOf(0xff, 1); start >= 0; start = packet.indexOf(0xff, start + 1)) {
    if (parseFlacFrameHeader(packet, start)) return false;
  }
  return CRC_16.update(0, packet) === 0;
}

/** The two private fields that it takes, which hold for the version in package.json. */
interface PackageFields {
  readonly _decoder: { _MAX_INPUT_SIZE: number; readonly _outputBufferPtr: { readonly buf: Uint32Array } };
}

/** The PCM of the last of `inputs`, or undefined if that is damaged. */
async function decodeWith(libflac: FLACDecoder, inputs: Uint8Array[]): Promise<Float32Array[] | undefined> {
  const { _decoder: fields } = libflac as unknown as PackageFields;
  // The package would cut a packet above 512 KiB into pieces, none of which libFLAC can decode.
  fields._MAX_INPUT_SIZE = Infinity;
  // It frees this even after an input that gave no PCM, which would corrupt its heap.
  fields._outputBufferPtr.buf[0] = 0;
  // It does all its work before it returns the promise.
  const { channelData, samplesDecoded, errors } = await quietly(() => libflac.decodeFrames(inputs));
  return errors.length === 0 && samplesDecoded > 0 ? channelData : undefined;
}

class LibflacDecoder implements Decoder {
  readonly #stream: StreamFormat;
  /**
   * A decoder that has seen only a run of whole frames, and the last of them. Any other is dropped, with its WASM
   * instance: it would carry stray bytes into the next packet, or have stopped for good.
   */
  #run: { readonly libflac: FLACDecoder; readonly header: FlacFrameHeader } | undefined;
  readonly #block = {
    sampleRate: 0,
    channelCount: 0,
    channelLayout: 0,
    frameCount: 0,
    bitsPerSample: 0,
    channels: [] as Int32Array[],
  };

  /** `stream` holds wherever a packet's header does not say otherwise. */
  constructor(stream: StreamFormat) {
    this.#stream = stream;
  }

  async decode(packet: Uint8Array, output: PcmSink): Promise<void> {
    const header = parseFlacFrameHeader(packet);
    if (!header) throw damaged('The FLAC packet does not begin with an intact frame header');
    this.#shapeBlock(header);
    const isWhole = isOneWholeFrame(packet);
    let libflac = isWhole && this.#run && follows(header, this.#run.header) ? this.#run.libflac : undefined;
    this.#run = undefined;
    let floats = libflac && (await decodeWith(libflac, [packet]));
    // A failure may be the fault of zeros after the last packet, which its CRC cannot show.
    if (!libflac || !floats) {
      const { sampleRate, bitsPerSample } = this.#block;
      const start =
        header.sampleRate && header.bitsPerSample ? [] : [streamStartFor(header, sampleRate, bitsPerSample)];
      libflac = await whenReady(new FLACDecoder());
      floats = await decodeWith(libflac, [...start, packet]);
    }
    // The package keeps only libFLAC's last complaint, which is that it found no next packet, whatever the cause.
    if (floats?.[0].length !== header.frameCount) throw damaged('The FLAC packet is damaged or cut short');
    if (isWhole) this.#run = { libflac, header };
    this.#restoreIntegers(floats);
    output(this.#block);
  }

  countFrames(packet: Uint8Array): number | undefined {
    return parseFlacFrameHeader(packet)?.frameCount;
  }

  reset(): void {
    // Packets are independent.
  }

  #shapeBlock({ sampleRate, channelCount, frameCount, bitsPerSample }: FlacFrameHeader): void {
    const stream = this.#stream;
    const block = this.#block;
    const depth = bitsPerSample || stream.bitsPerCodedSample;
    if (!depth) {
      throw damaged('The FLAC packet leaves its bit depth to STREAMINFO; configure codecConfig or bitsPerCodedSample');
    }
    checkDepth(depth);
    if (block.channels.length !== channelCount || block.channels[0].length < frameCount) {
      block.channels = Array.from({ length: channelCount }, () => new Int32Array(frameCount));
    }
    const statedLayout = channelCount === stream.channelCount ? stream.channelLayout : undefined;
    block.sampleRate = sampleRate || stream.sampleRate;
    block.channelCount = channelCount;
    block.channelLayout = statedLayout ?? defaultLayout(channelCount);
    block.frameCount = frameCount;
    block.bitsPerSample = depth;
  }

  /** The package divides by 2^(n-1) - 1. Up to 24 bits, the nearest integer to the product is the sample exactly. */
  #restoreIntegers(floats: readonly Float32Array[]): void {
    const { channels, frameCount, bitsPerSample } = this.#block;
    const scale = 2 ** (bitsPerSample - 1) - 1;
    for (const [channel, samples] of channels.entries()) {
      const scaled = floats[channel];
      for (let frame = 0; frame < frameCount; frame++) samples[frame] = Math.floor(scaled[frame] * scale + 0.5);
    }
  }
}

export function createDecoder(format: StreamFormat): Decoder {
  const stated = format.codecConfig?.length ? describeFlac(format.codecConfig).format : format;
  if (stated.bitsPerCodedSample) checkDepth(stated.bitsPerCodedSample);
  const configuredLayout = stated.channelCount === format.channelCount ? format.channelLayout : undefined;
  const stream = { ...stated, channelLayout: configuredLayout ?? stated.channelLayout };
  return new LibflacDecoder(stream);
}
