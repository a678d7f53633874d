import binary from '#kernels/g726';
import { G726_LE, g726CodeBits, isByFfmpeg } from '../../codec-core/codecs/g726/index.js';
import type { Decoder, DecoderContext } from '../../codec-core/decoder.js';
import { invalidValue } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { kernelLoader } from '../kernel.js';
import { SpeechAreas, type SpeechKernel } from './speech-kernel.js';

interface G726Kernel extends SpeechKernel {
  configure(codeBits: number, isLowBitsFirst: boolean, isFfmpeg: boolean): void;
  /** Returns the number of frames. */
  decode(byteCount: number): number;
  skip(byteCount: number): void;
}

const loadKernel = kernelLoader<G726Kernel>(binary);

/** Takes any number of bytes: a code may be split between packets. All are legal, so it never fails. */
export function createDecoder(format: StreamFormat, { mime }: DecoderContext): Decoder {
  const codeBits = g726CodeBits(format);
  if (!codeBits) throw invalidValue('G.726 needs a bitsPerCodedSample of 2, 3, 4 or 5, or a bitrate that gives one');
  const kernel = loadKernel();
  kernel.configure(codeBits, mime === G726_LE.mime, isByFfmpeg(format));
  const areas = new SpeechAreas(kernel, format);
  let lastPacketBytes = 0;
  return {
    decode(packet, output) {
      lastPacketBytes = packet.length;
      areas.decode(packet, output, kernel.decode);
    },
    // The gap is left silent. Where packets split codes, the next code is found if the lost one was like the last.
    conceal: () => kernel.skip(lastPacketBytes),
    reset() {
      lastPacketBytes = 0;
      kernel.reset();
    },
  };
}
