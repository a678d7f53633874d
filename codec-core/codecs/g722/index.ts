// ITU-T G.722 at 64 kbit/s: each byte codes two samples.
import { blockTiming, checkedShape, monoOnly, settlingPreRoll } from '../blocks.js';
import type { CodecDescriptor } from '../descriptor.js';

/** Three seconds at the codec's own rate. */
const SETTLING_FRAMES = 48_000;

export const G722: CodecDescriptor = {
  mime: 'audio/g722',
  describe: (stated) => monoOnly({ descriptor: G722, codec: 'g722', mime: G722.mime, format: checkedShape(stated) }),
  timing: () => blockTiming(1, (byteCount) => 2 * byteCount),
  preRoll: (description) => settlingPreRoll(description, SETTLING_FRAMES),
};
