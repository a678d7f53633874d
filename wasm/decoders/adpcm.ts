import binary from '#kernels/adpcm';
import { ByteCursor } from '../../codec-core/byte-cursor.js';
import { timingOf } from '../../codec-core/codecs/descriptor.js';
import { type AdpcmDescriptor, IMA_ADPCM, MS_ADPCM, QUICKTIME_IMA_ADPCM } from '../../codec-core/codecs/pcm/index.js';
import type { Decoder, DecoderContext, PcmBlock, PcmSink } from '../../codec-core/decoder.js';
import { damaged, invalidValue } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { type KernelExports, kernelLoader } from '../kernel.js';
import { declaredShape, storedChannels } from './stored-order.js';

/** Returns 0 if the block's header is illegal. */
type DecodeBlock = (
  byteOffset: number,
  frameCount: number,
  channelCount: number,
  firstFrame: number,
  predictorCount: number,
) => number;

interface AdpcmKernel extends KernelExports {
  readonly INPUT_AREA: WebAssembly.Global;
  readonly INPUT_BYTES: WebAssembly.Global;
  readonly OUTPUT_AREA: WebAssembly.Global;
  readonly OUTPUT_SAMPLES: WebAssembly.Global;
  readonly PREDICTOR_AREA: WebAssembly.Global;
  readonly decodeImaBlock: DecodeBlock;
  readonly decodeQuickTimeBlock: DecodeBlock;
  readonly decodeMicrosoftBlock: DecodeBlock;
  reset(): void;
}

const loadKernel = kernelLoader<AdpcmKernel>(binary);

/** The seven pairs of weights that every Microsoft ADPCM stream begins its list with. */
const STANDARD_PREDICTORS = [256, 0, 512, -256, 0, 0, 192, 64, 240, 0, 460, -208, 392, -232];
const MAX_PREDICTORS = 256;

/** `codecConfig` is the end of a WAV format chunk: the frames in a block, the number of pairs, and the pairs. */
function predictorsOf(codecConfig: Uint8Array | undefined): number[] {
  if (!codecConfig || codecConfig.length < 4 + 2 * STANDARD_PREDICTORS.length) return STANDARD_PREDICTORS;
  const cursor = new ByteCursor(codecConfig, 'The list of ADPCM predictors', true);
  cursor.skip(2);
  const pairCount = Math.min(cursor.u16(), MAX_PREDICTORS, Math.floor(cursor.remainingBytes / 4));
  return pairCount > 0 ? Array.from({ length: 2 * pairCount }, () => cursor.i16()) : STANDARD_PREDICTORS;
}

/** Takes any number of blocks, of which the last may be short. Without a `blockAlign`, each packet is one block. */
class AdpcmDecoder implements Decoder {
  private readonly input: Uint8Array;
  private readonly pcm: Omit<PcmBlock, 'frameCount'>;
  private readonly decodeBlock: DecodeBlock;
  private readonly predictorCount: number;
  private readonly blockBytes: number;

  constructor(
    private readonly kernel: AdpcmKernel,
    private readonly codec: AdpcmDescriptor,
    private readonly format: StreamFormat,
  ) {
    // This kernel's memory never grows, so the views last.
    const { buffer } = kernel.memory;
    const { channelCount } = format;
    this.input = new Uint8Array(buffer, kernel.INPUT_AREA.value, kernel.INPUT_BYTES.value);
    this.blockBytes = codec.blockBytesOf(format) || this.input.length;
    const isWhole = Number.isInteger(this.blockBytes) && codec.blockFramesOf(this.blockBytes / channelCount) > 0;
    if (!isWhole || this.blockBytes > this.input.length) {
      throw invalidValue(`A blockAlign of ${this.blockBytes} is impossible for ${channelCount} channels of ADPCM`);
    }

    const planeFrames = Math.floor(kernel.OUTPUT_SAMPLES.value / channelCount);
    const channels = storedChannels(format).map(
      (channel) => new Int32Array(buffer, kernel.OUTPUT_AREA.value + channel * planeFrames * 4, planeFrames),
    );
    this.pcm = { ...declaredShape(format), channels, bitsPerSample: 16 };

    const predictors = predictorsOf(format.codecConfig);
    new Int16Array(buffer, kernel.PREDICTOR_AREA.value).set(predictors);
    this.predictorCount = predictors.length / 2;
    if (codec === MS_ADPCM) this.decodeBlock = kernel.decodeMicrosoftBlock;
    else this.decodeBlock = codec === IMA_ADPCM ? kernel.decodeImaBlock : kernel.decodeQuickTimeBlock;
  }

  decode(packet: Uint8Array, output: PcmSink): void {
    const pieceBytes = this.input.length - (this.input.length % this.blockBytes);
    for (let start = 0; start < packet.length; start += pieceBytes) {
      output({ ...this.pcm, frameCount: this.decodePiece(packet.subarray(start, start + pieceBytes)) });
    }
  }

  countFrames(packet: Uint8Array): number | undefined {
    const { codec, format, blockBytes } = this;
    return timingOf(codec.describe({ ...format, blockAlign: blockBytes })).block?.framesIn(packet.length);
  }

  reset(): void {
    this.kernel.reset();
  }

  /** Returns the number of frames. */
  private decodePiece(piece: Uint8Array): number {
    const { blockBytes, codec } = this;
    const { channelCount } = this.format;
    this.input.set(piece);
    let frameCount = 0;
    for (let byteOffset = 0; byteOffset < piece.length; byteOffset += blockBytes) {
      const blockFrames = codec.blockFramesOf(Math.min(blockBytes, piece.length - byteOffset) / channelCount);
      if (blockFrames === 0) throw damaged('An ADPCM block is cut short');
      if (!this.decodeBlock(byteOffset, blockFrames, channelCount, frameCount, this.predictorCount)) {
        throw damaged('An ADPCM block has an illegal header');
      }
      frameCount += blockFrames;
    }
    return frameCount;
  }
}

export function createDecoder(format: StreamFormat, { mime }: DecoderContext): Decoder {
  const codec = [IMA_ADPCM, MS_ADPCM].find((variant) => variant.mime === mime) ?? QUICKTIME_IMA_ADPCM;
  return new AdpcmDecoder(loadKernel(), codec, format);
}
