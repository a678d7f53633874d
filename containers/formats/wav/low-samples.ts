import { viewOf } from '../../../codec-core/bytes.js';

const SLOT_BYTES = 4;

/**
 * 24 bits belong at the high end of a slot of 32, but ALSA's recorder puts them at the low end, under a byte of 0 or of
 * the sign. Each packet is judged alone, so that the result does not depend on where reading began.
 */
export function raiseLowSamples(bytes: Uint8Array): Uint8Array {
  let usesLowByte = false;
  let lacksSign = false;
  let hasSign = false;
  for (let offset = 0; offset < bytes.length; offset += SLOT_BYTES) {
    const isNegative = bytes[offset + 2] >= 0x80;
    const top = bytes[offset + 3];
    if (top !== 0 && !(top === 0xff && isNegative)) return bytes;
    usesLowByte ||= bytes[offset] !== 0;
    hasSign ||= top !== 0;
    lacksSign ||= top === 0 && isNegative;
  }
  // Quiet samples at the high end look like low ones with their sign, but leave the low byte empty.
  if (!usesLowByte && (hasSign || !lacksSign)) return bytes;
  const raised = new Uint8Array(bytes.length);
  const [from, to] = [viewOf(bytes), viewOf(raised)];
  for (let offset = 0; offset < bytes.length; offset += SLOT_BYTES)
    to.setInt32(offset, from.getInt32(offset, true) << 8, true);
  return raised;
}
