// Opus packets with speech enhancement (NoLACE) and neural concealment, on the libopus build that `ogg-opus-decoder` loads.
import { OggOpusDecoder } from 'ogg-opus-decoder';
import type { OpusHead } from '../../../codec-core/codecs/opus/headers.js';
import type { Decoder } from '../../../codec-core/decoder.js';
import { unsupported } from '../../../codec-core/errors.js';
import type { StreamFormat } from '../../../codec-core/format.js';
import { MAX_STREAM_BYTES, OpusPacketDecoder, opusHeadOf } from './opus-packets.js';
import { quietly, whenReady } from './public-api.js';

const ENHANCEMENT = { speechQualityEnhancement: 'nolace' } as const;

/** Each takes 300 kB of the package's fixed 52 MiB, and running out goes unnoticed. */
const MAX_CHANNELS = 128;

/** `OpusMLDecoder`, as `@wasm-audio-decoders/opus-ml` documents it, and one private field. */
interface MlDecoder {
  readonly ready: Promise<void>;
  decodeFrame(packet: Uint8Array): { channelData: Float32Array[]; samplesDecoded: number; errors: unknown[] };
  _inputSize: number;
}

type MlDecoderClass = new (options: object) => MlDecoder;

/**
 * The package's own methods take only Ogg, and answer later. They could not conceal a loss, which must be done at once,
 * so this takes the packet decoder that they would use, by two fields that hold for the version in package.json.
 */
async function loadMlDecoderClass(): Promise<MlDecoderClass> {
  const ogg = new OggOpusDecoder(ENHANCEMENT) as unknown as {
    _decoderLibraryLoaded: Promise<void>;
    OpusMLDecoder: MlDecoderClass;
  };
  await ogg._decoderLibraryLoaded;
  return ogg.OpusMLDecoder;
}

class EnhancedOpusDecoder extends OpusPacketDecoder {
  #decoder: MlDecoder | undefined;

  constructor(
    private readonly decoderClass: MlDecoderClass,
    head: OpusHead,
    sampleRate: number,
  ) {
    super(head, sampleRate);
  }

  /** Each of the package's decoders has a WASM instance of its own, so the old one needs no freeing. */
  async reset(): Promise<void> {
    const { channelCount, streamCount, coupledStreamCount } = this.head;
    const decoder = new this.decoderClass({
      ...ENHANCEMENT,
      sampleRate: this.block.sampleRate,
      channels: channelCount,
      streamCount,
      coupledStreamCount,
      channelMappingTable: this.wavOrderMapping,
    });
    // No option makes room for a legal packet above 256 kbit/s a channel. The size is read once the WASM has started.
    decoder._inputSize = MAX_STREAM_BYTES * streamCount;
    this.#decoder = await whenReady(decoder);
  }

  protected fillBlock(packet: Uint8Array): boolean {
    const decoded = quietly(() => this.#decoder?.decodeFrame(packet));
    if (!decoded || decoded.errors.length > 0) return false;
    const { gain } = this;
    this.block.frameCount = decoded.samplesDecoded;
    this.block.channels = decoded.channelData.map((samples) =>
      gain === 1 ? samples : samples.map((sample) => gain * sample),
    );
    return true;
  }
}

export async function createDecoder(format: StreamFormat): Promise<Decoder> {
  const head = opusHeadOf(format);
  const channelCount = Math.max(head.channelCount, head.streamCount + head.coupledStreamCount);
  if (channelCount > MAX_CHANNELS) {
    throw unsupported(
      `The decoder opus-enhanced takes ${MAX_CHANNELS} channels, not ${channelCount}; use the decoder opus`,
    );
  }
  const decoder = new EnhancedOpusDecoder(await loadMlDecoderClass(), head, format.sampleRate);
  await decoder.reset();
  return decoder;
}
