import binary from '#kernels/g722';
import type { Decoder } from '../../codec-core/decoder.js';
import type { StreamFormat } from '../../codec-core/format.js';
import { kernelLoader } from '../kernel.js';
import { SpeechAreas, type SpeechKernel } from './speech-kernel.js';

interface G722Kernel extends SpeechKernel {
  /** Returns the number of frames. */
  decode(byteCount: number): number;
}

const loadKernel = kernelLoader<G722Kernel>(binary);

/** Takes any number of bytes. All are legal, so it never fails. */
export function createDecoder(format: StreamFormat): Decoder {
  const kernel = loadKernel();
  const areas = new SpeechAreas(kernel, format);
  return {
    decode: (packet, output) => areas.decode(packet, output, kernel.decode),
    reset: () => kernel.reset(),
  };
}
