// Integer signals: an array of channels, each an array of samples.
import { music, seededRandom } from '../signals.mjs';

/** Rounds and clips float channels to `bits`. */
export function quantize(channels, bits, gain = 1) {
  const scale = 2 ** (bits - 1);
  const toInteger = (sample) => Math.max(-scale, Math.min(scale - 1, Math.round(sample * gain * scale))) + 0;
  return channels.map((samples) => Array.from(samples, toInteger));
}

export const SIGNAL_KINDS = ['music', 'clipped', 'noise', 'extremes', 'sparse'];

/** Beside music, the signals that stretch a predictor's arithmetic and a coder's escapes. */
export function integerSignal({ kind = 'music', bits, channelCount, frameCount, seed = 1 }) {
  const random = seededRandom(seed);
  const each = (next) => Array.from({ length: channelCount }, () => Array.from({ length: frameCount }, next));
  if (kind === 'noise')
    return quantize(
      each(() => 2 * random() - 1),
      bits,
    );
  if (kind === 'extremes')
    return quantize(
      each(() => (random() < 0.5 ? -1 : 1)),
      bits,
    );
  if (kind === 'sparse')
    return quantize(
      each(() => (random() < 0.03 ? (2 * random() - 1) ** 9 : 0)),
      bits,
    );
  return quantize(music({ sampleRate: 44_100, channelCount, frameCount, seed }), bits, kind === 'clipped' ? 8 : 1);
}

export const sliceFrames = (channels, start, end) => channels.map((samples) => samples.slice(start, end));

export function inBlocks(channels, blockFrames) {
  const length = Math.ceil(channels[0].length / blockFrames);
  return Array.from({ length }, (_, index) => sliceFrames(channels, index * blockFrames, (index + 1) * blockFrames));
}

/** As a decoder's `s32` output should be: interleaved and left-justified. */
export function asOutput(channels, bits) {
  const count = channels.length;
  return Int32Array.from(
    { length: count * channels[0].length },
    (_, at) => channels[at % count][Math.floor(at / count)] * 2 ** (32 - bits),
  );
}
