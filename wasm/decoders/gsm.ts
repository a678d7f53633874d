import binary from '#kernels/gsm';
import { GSM, GSM_FRAME_LENGTH, GSM_MS } from '../../codec-core/codecs/gsm/index.js';
import type { Decoder, DecoderContext } from '../../codec-core/decoder.js';
import { damaged, unsupported } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { kernelLoader } from '../kernel.js';
import { SpeechAreas, type SpeechKernel } from './speech-kernel.js';

interface GsmKernel extends SpeechKernel {
  /** Returns how many of the frames lacked their signature, and were concealed. */
  decodePlainFrames(gsmFrameCount: number): number;
  decodeWav49Blocks(blockCount: number): void;
  concealFrame(): void;
}

const loadKernel = kernelLoader<GsmKernel>(binary);

/** Takes any number of whole blocks. A damaged one costs only itself: the error comes after the others' audio. */
export function createDecoder(format: StreamFormat, { mime }: DecoderContext): Decoder {
  const codec = mime === GSM.mime ? GSM : GSM_MS;
  const { blockBytes, blockFrames } = codec;
  if (codec.describe(format).descriptor !== codec) {
    throw unsupported(`The blocks of ${mime} have ${blockBytes} bytes, so blockAlign cannot be ${format.blockAlign}`);
  }
  const kernel = loadKernel();
  const areas = new SpeechAreas(kernel, format);
  return {
    decode(packet, output) {
      const spareBytes = packet.length % blockBytes;
      let unsignedCount = 0;
      areas.decode(packet.subarray(0, packet.length - spareBytes), output, (byteCount) => {
        const blockCount = byteCount / blockBytes;
        if (codec === GSM) unsignedCount += kernel.decodePlainFrames(blockCount);
        else kernel.decodeWav49Blocks(blockCount);
        return blockCount * blockFrames;
      });
      if (spareBytes > 0) throw damaged(`A GSM block is cut short: it has ${spareBytes} of its ${blockBytes} bytes`);
      if (unsignedCount > 0) throw damaged(`The GSM signature is missing from ${unsignedCount} of a packet's frames`);
    },
    conceal(frameCount, output) {
      for (let doneFrames = 0; doneFrames < frameCount; doneFrames += GSM_FRAME_LENGTH) {
        kernel.concealFrame();
        areas.emit(Math.min(GSM_FRAME_LENGTH, frameCount - doneFrames), output);
      }
    },
    countFrames: (packet) => Math.ceil(packet.length / blockBytes) * blockFrames,
    reset: () => kernel.reset(),
  };
}
