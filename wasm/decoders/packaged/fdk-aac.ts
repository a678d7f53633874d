// AAC of every profile, on a WASM build of the Fraunhofer FDK AAC library that the application supplies.
import { defaultLayout, toWavOrder } from '../../../codec-core/channel-layout.js';
import {
  AAC_SAMPLE_RATES,
  type AudioSpecificConfig,
  aacProfile,
  ObjectType,
  readAacConfig,
} from '../../../codec-core/codecs/aac/config.js';
import {
  type AdtsHeader,
  adtsToAudioSpecificConfig,
  type LatmConfig,
  LatmUnwrapper,
  parseAdtsHeader,
} from '../../../codec-core/codecs/aac/transport.js';
import type { Decoder, DecoderContext, PcmBlock, PcmSink } from '../../../codec-core/decoder.js';
import { damaged, invalidValue, unsupported } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { instantiateFdk } from './fdk-aac-interface.js';
import { FdkLibrary, hexStatus, isConcealed, MAX_INPUT_BYTES, Transport } from './fdk-aac-library.js';

/** Configurations 1 to 6 have as many channels as their number. */
const CHANNEL_CONFIGS: Readonly<Record<number, number>> = { 7: 11, 8: 12 };

/** Raw access units that come without a config are taken to be LC. */
function assumeConfig({ sampleRate, channelCount }: StreamFormat): Uint8Array {
  const rateIndex = AAC_SAMPLE_RATES.indexOf(sampleRate);
  if (rateIndex < 0) throw unsupported(`AAC at ${sampleRate} Hz needs its AudioSpecificConfig as codecConfig`);
  const fields = (ObjectType.lc << 11) | (rateIndex << 7) | ((CHANNEL_CONFIGS[channelCount] ?? channelCount) << 3);
  return Uint8Array.of(fields >> 8, fields & 0xff);
}

function agree(header: AdtsHeader, config: AudioSpecificConfig): boolean {
  return header.sampleRate === config.coreSampleRate && header.channelConfig === config.channelConfig;
}

/** The library's output for one config, in WAV order. */
class FdkOutput {
  /** Once parametric stereo has come it stays, so that the shape does not flap. */
  #isStereo: boolean;
  #block: (PcmBlock & { channels: Int32Array[] }) | undefined;
  #sourceChannels: readonly number[] = [];

  constructor(
    readonly config: AudioSpecificConfig,
    format: StreamFormat,
  ) {
    this.#isStereo = config.ps ?? format.channelCount === 2;
  }

  get hasBegun(): boolean {
    return this.#block !== undefined;
  }

  get blockFrames(): number {
    return this.#block?.frameCount ?? this.config.frameCount;
  }

  take(library: FdkLibrary): PcmBlock {
    const stride = library.info('channelCount');
    // The library doubles mono wherever parametric stereo could still come.
    this.#isStereo ||= library.hasParametricStereo;
    const isMono = this.config.objectType === ObjectType.lc && this.config.layout.channelCount === 1 && !this.#isStereo;
    const block = this.#shape(library.info('sampleRate'), isMono ? 1 : stride, library.info('frameCount'));
    const { pcm } = library;
    const { channels, frameCount } = block;
    for (let channel = 0; channel < channels.length; channel++) {
      const samples = channels[channel];
      let index = this.#sourceChannels[channel];
      for (let frame = 0; frame < frameCount; frame++, index += stride) samples[frame] = pcm[index];
    }
    return block;
  }

  #shape(sampleRate: number, channelCount: number, frameCount: number): PcmBlock & { channels: Int32Array[] } {
    const last = this.#block;
    if (last?.sampleRate === sampleRate && last.channelCount === channelCount && last.frameCount === frameCount) {
      return last;
    }
    const channels = Array.from({ length: channelCount }, () => new Int32Array(frameCount));
    const { speakers } = this.config.layout;
    const { layout, sourceChannels } =
      speakers?.length === channelCount
        ? toWavOrder(speakers)
        : { layout: channelCount <= 2 ? defaultLayout(channelCount) : 0, sourceChannels: [...channels.keys()] };
    this.#sourceChannels = sourceChannels;
    this.#block = { sampleRate, channelCount, channelLayout: layout, frameCount, channels, bitsPerSample: 16 };
    return this.#block;
  }
}

class FdkDecoder implements Decoder {
  readonly #library: FdkLibrary;
  readonly #format: StreamFormat;
  readonly #givenConfig: Uint8Array | undefined;
  #latm: LatmUnwrapper | undefined;
  /** What the library was opened for: raw units, ADTS frames, or the units of one LATM config. */
  #opened: 'raw' | 'adts' | LatmConfig | undefined;
  #output: FdkOutput | undefined;
  /** The library conceals most damage in the call that finds it, and that output has not been passed on. */
  #holdsConcealed = false;

  constructor(library: FdkLibrary, format: StreamFormat) {
    this.#library = library;
    this.#format = format;
    this.#givenConfig = format.codecConfig?.length ? format.codecConfig : undefined;
    this.reset();
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    this.#holdsConcealed = false;
    if (this.#latm) {
      this.#decodeLoas(this.#latm, packet, output);
      return;
    }
    const header = this.#adtsHeaderOf(packet);
    if (header) {
      this.#decodeAdts(header, packet, output);
    } else {
      if (this.#opened === 'adts') throw damaged('The packet does not begin with an ADTS header');
      if (!this.#opened) this.#openRaw(this.#givenConfig ?? assumeConfig(this.#format), 'raw');
      this.#decodeBlocks(packet, 1, output);
    }
  }

  conceal(frameCount: number, output: PcmSink): void {
    const stream = this.#output;
    if (!stream?.hasBegun) return;
    for (let left = frameCount; left >= stream.blockFrames; left -= stream.blockFrames) {
      const status = this.#holdsConcealed ? 0 : this.#library.concealBlock();
      this.#holdsConcealed = false;
      if (status !== 0 && !isConcealed(status)) return;
      output(stream.take(this.#library));
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    const blockCount = this.#latm?.config?.unitCount ?? this.#adtsHeaderOf(packet)?.blockCount ?? 1;
    return this.#output && blockCount * this.#output.blockFrames;
  }

  reset(): void {
    const config = this.#givenConfig;
    const isLoas = this.#format.aacIsAdts === false;
    this.#latm = isLoas ? new LatmUnwrapper(config && { audioSpecificConfig: config, unitCount: 1 }) : undefined;
    this.#opened = undefined;
    this.#output = undefined;
    this.#holdsConcealed = false;
    // Opens the library early, so that a config which it cannot take is refused before the first packet.
    if (config) this.#openRaw(config, this.#latm?.config ?? 'raw');
  }

  close(): void {
    this.#library.close();
  }

  /** ADTS cannot carry the later profiles, whose access units may well begin like its header. */
  #adtsHeaderOf(packet: Uint8Array): AdtsHeader | undefined {
    const objectType = this.#output?.config.objectType ?? ObjectType.lc;
    return objectType <= ObjectType.ltp ? parseAdtsHeader(packet) : undefined;
  }

  #openRaw(configBytes: Uint8Array, opened: 'raw' | LatmConfig): void {
    const config = readAacConfig(configBytes);
    if (configBytes.length > MAX_INPUT_BYTES) throw damaged('The AAC AudioSpecificConfig is too long');
    const wasDecoding = this.#output?.hasBegun;
    this.#opened = undefined;
    this.#output = undefined;
    this.#library.open(Transport.raw);
    const status = this.#library.configure(configBytes);
    if (status !== 0) {
      const name = aacProfile(config) ?? `object type ${config.objectType}`;
      // In mid-stream a flipped bit is far likelier than a change of profile, and must not end the stream.
      const refuse = wasDecoding ? damaged : unsupported;
      throw refuse(`The fdk-aac module refuses this config of ${name} audio (error ${hexStatus(status)})`);
    }
    this.#opened = opened;
    this.#output = new FdkOutput(config, this.#format);
  }

  #decodeAdts(header: AdtsHeader, frame: Uint8Array, output: PcmSink): void {
    if (header.frameBytes > frame.length) throw damaged('The ADTS frame is cut short');
    if (this.#opened !== 'adts' || !this.#output || !agree(header, this.#output.config)) {
      // A config can say more than a header: which speakers, or that parametric stereo is there.
      const given = this.#givenConfig && readAacConfig(this.#givenConfig);
      const config = given && agree(header, given) ? given : readAacConfig(adtsToAudioSpecificConfig(header, frame));
      this.#library.open(Transport.adts);
      this.#opened = 'adts';
      this.#output = new FdkOutput(config, this.#format);
    }
    this.#decodeBlocks(frame.subarray(0, header.frameBytes), header.blockCount, output);
  }

  #decodeLoas(latm: LatmUnwrapper, frame: Uint8Array, output: PcmSink): void {
    const units = latm.unwrap(frame);
    if (!latm.config) throw damaged('The LATM stream has not sent its config yet');
    if (this.#opened !== latm.config) this.#openRaw(latm.config.audioSpecificConfig, latm.config);
    for (const unit of units) this.#decodeBlocks(unit, 1, output);
  }

  #decodeBlocks(bytes: Uint8Array, blockCount: number, output: PcmSink): void {
    if (bytes.length > MAX_INPUT_BYTES) throw damaged(`The AAC packet is too long, at ${bytes.length} bytes`);
    const library = this.#library;
    this.#check(library.fill(bytes));
    for (let block = 0; block < blockCount; block++) {
      this.#check(library.decodeBlock());
      output((this.#output as FdkOutput).take(library));
    }
  }

  #check(status: number): void {
    if (status === 0) return;
    this.#library.dropInput();
    this.#holdsConcealed = isConcealed(status);
    throw damaged(`fdk-aac could not decode a packet (error ${hexStatus(status)})`);
  }
}

export async function createDecoder(format: StreamFormat, { wasmModule }: DecoderContext): Promise<Decoder> {
  if (!wasmModule) throw invalidValue('The decoder fdk-aac needs a WASM build: use --fdk-wasm or registerFdkAac');
  return new FdkDecoder(new FdkLibrary(await instantiateFdk(wasmModule)), format);
}
