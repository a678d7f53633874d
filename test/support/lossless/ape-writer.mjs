// Writes the Monkey's Audio that no packaged encoder does: old versions, short packets, and 64-bit sums. The fixture
// recipe checks it against FFmpeg.
import { crc32 } from 'node:zlib';
import { BitWriter, littleEndian } from './bits.mjs';
import { inBlocks } from './signals.mjs';

const numbers = (text) => text.split(' ').map(Number);
const STARTS_3900 = numbers(
  '0 14824 28224 39348 47855 53994 58171 60926 62682 63786 64463 64878 65126 65276 65365 65419 65450 65469 65480 65487 65491',
);
const STARTS_3990 = numbers(
  '0 19578 36160 48417 56323 60899 63265 64435 64971 65232 65351 65416 65447 65466 65476 65482 65485 65488 65490 65491 65492',
);
/** Taps and shift of each filter, in decoding order. */
const CASCADES = {
  1000: [],
  2000: ['16 11'],
  3000: ['64 11'],
  4000: ['32 10', '256 13'],
  5000: ['16 11', '256 13', '1280 15'],
};
const ESCAPE = 63;
const bitLength = (value) => 32 - Math.clz32(value);

class RangeEncoder {
  /** The code so far, a digit for each refill. Carries are settled at the end. */
  #digits = [0];
  #width = 128;

  #narrow(total, start, size) {
    for (; this.#width <= 2 ** 23; this.#width *= 256) this.#digits.push(0);
    const unit = Math.floor(this.#width / total);
    this.#digits[this.#digits.length - 1] += unit * start;
    this.#width = unit * size;
  }

  uniform(value, count) {
    this.#narrow(count, value, 1);
  }

  symbol(symbol, starts) {
    const startOf = (index) => starts[index] ?? 65_472 + index;
    this.#narrow(65_536, startOf(symbol), startOf(symbol + 1) - startOf(symbol));
  }

  finish(writer) {
    const digits = this.#digits;
    for (let index = digits.length - 1; index > 0; index--) digits[index - 1] += Math.floor(digits[index] / 256);
    for (const [index, digit] of digits.entries()) writer.write(digit, index === 0 ? 15 : 8);
    return writer.write(0, 33).bytes;
  }
}

function residualWriter(encoder, version) {
  let [sum, parameter] = [16_384, 10];
  const write3990 = (folded) => {
    const divisor = Math.max(sum >>> 5, 1);
    const [quotient, rest] = [Math.floor(folded / divisor), folded % divisor];
    encoder.symbol(Math.min(quotient, ESCAPE), STARTS_3990);
    if (quotient >= ESCAPE) for (const half of [quotient >>> 16, quotient & 0xffff]) encoder.uniform(half, 65_536);
    if (divisor < 65_536) return encoder.uniform(rest, divisor);
    const lowBits = bitLength(divisor) - 16;
    encoder.uniform(rest >> lowBits, (divisor >> lowBits) + 1);
    encoder.uniform(rest % 2 ** lowBits, 2 ** lowBits);
  };
  const write3900 = (folded) => {
    let bits = Math.max(parameter - 1, 0);
    const symbol = Math.min(folded >>> bits, ESCAPE);
    encoder.symbol(symbol, STARTS_3900);
    if (symbol === ESCAPE) {
      bits = bitLength(folded);
      encoder.uniform(bits, 32);
    }
    encoder.uniform(folded % 2 ** Math.min(bits, 16), 2 ** Math.min(bits, 16));
    if (bits > 16) encoder.uniform((folded % 2 ** bits) >>> 16, 2 ** (bits - 16));
  };
  return (residual) => {
    const folded = residual > 0 ? 2 * residual - 1 : -2 * residual;
    (version >= 3990 ? write3990 : write3900)(folded);
    sum += ((folded + 1) >>> 1) - ((sum + 16) >>> 5);
    if (parameter > 0 && sum < 2 ** (parameter + 4)) parameter--;
    else if (sum >= 2 ** (parameter + 5)) parameter++;
  };
}

function unfilter(outputs, [tapCount, shift], { version, wide }) {
  const weights = new Int16Array(tapCount + 1);
  const history = Int16Array.from(outputs, (sample) => Math.max(-32_768, Math.min(32_767, sample)));
  const steps = [];
  const divisors = version >= 3980 ? [0, 1, 2, 4, 4, 4, 4, 4, 4, 8] : [0, 1, 1, 1, 1, 2, 2, 2, 2, 4];
  let level = 0;
  return outputs.map((output, frame) => {
    const lagCount = Math.min(tapCount, frame);
    let sum = 0;
    for (let lag = 1; lag <= lagCount; lag++) sum = (sum + weights[lag] * history[frame - lag]) | 0;
    const rounded = sum + 2 ** (shift - 1);
    const input = output - (wide ? Math.floor(rounded / 2 ** shift) : rounded >> shift);
    for (let lag = 1; lag <= lagCount; lag++)
      weights[lag] += (Math.sign(input) * steps[frame - lag]) / divisors[Math.min(lag, 9)];
    const size = Math.abs(output);
    steps.push(
      Math.sign(output) * (version < 3980 ? 4 : size > 3 * level ? 32 : size > Math.trunc((4 * level) / 3) ? 16 : 8),
    );
    level += Math.trunc((size - level) / 16);
    return input;
  });
}

const emphasize = (samples) => samples.map((sample, frame) => sample - ((31 * (samples[frame - 1] ?? 0)) >> 5));
const dot = (weights, values) => values.reduce((sum, value, index) => sum + value * weights[index], 0);

/** A signal's value at `frame`, then its last `count` differences. */
function termsAt(signal, frame, count) {
  const at = (index) => signal[index] ?? 0;
  return [at(frame), ...Array.from({ length: count }, (_, lag) => at(frame - lag) - at(frame - lag - 1))];
}

function residualsOf(samples, otherSamples, options) {
  const [own, other] = [emphasize(samples), emphasize(otherSamples)];
  const isOld = options.version < 3950;
  const [ownWeights, otherWeights] = [[360, 317, -109, 98], Array(5).fill(0)];
  const residuals = own.map((value, frame) => {
    const [ownTerms, otherTerms] = [termsAt(own, frame - 1, 3), termsAt(other, frame, 4)];
    const [ownSum, otherSum] = [dot(ownWeights, ownTerms), dot(otherWeights, otherTerms)];
    const crossed = options.wide
      ? Math.floor((ownSum + Math.floor(otherSum / 2)) / 1024)
      : (ownSum + (otherSum >> 1)) >> 10;
    const residual = value - (isOld ? ownSum >> 9 : crossed);
    for (const [index, term] of ownTerms.entries())
      ownWeights[index] += Math.sign(residual) * (Math.sign(term) || +isOld);
    for (const [index, term] of otherTerms.entries()) otherWeights[index] += Math.sign(residual) * Math.sign(term);
    return residual;
  });
  return CASCADES[options.level].reduceRight((signal, filter) => unfilter(signal, numbers(filter), options), residuals);
}

function codedChannels([left, right], options) {
  if (!right) return [residualsOf(left, [], options)];
  const side = left.map((sample, frame) => right[frame] - sample);
  const mid = left.map((sample, frame) => sample + Math.trunc(side[frame] / 2));
  const coded = [residualsOf(side, [0, ...mid], options), residualsOf(mid, side, options)];
  return options.version >= 3950 ? coded : coded.reverse();
}

/** One packet's bytes, in reading order. */
function encodeBlock(channels, options) {
  const sampleBytes = options.bits / 8;
  const samples = channels[0].flatMap((_, frame) => channels.map((channel) => channel[frame]));
  const wavBytes = Buffer.alloc(samples.length * sampleBytes);
  for (const [index, sample] of samples.entries()) wavBytes.writeIntLE(sample, index * sampleBytes, sampleBytes);
  const checksum = crc32(sampleBytes === 1 ? wavBytes.map((byte) => byte + 128) : wavBytes) >>> 1;
  const encoder = new RangeEncoder();
  const coded = codedChannels(channels, options);
  const writers = coded.map(() => residualWriter(encoder, options.version));
  for (const frame of channels[0].keys()) for (const [index, write] of writers.entries()) write(coded[index][frame]);
  return encoder.finish(new BitWriter().write(checksum, 32));
}

/**
 * Returns the file's `bytes`, and where its seek table and each packet begin. Before version 3980, `framesPerPacket` is
 * fixed by the format.
 */
export function apeFile(
  channels,
  { version = 3990, level = 2000, bits, sampleRate = 44_100, wide, framesPerPacket = 73_728 },
) {
  const blocks = inBlocks(channels, framesPerPacket);
  const packets = blocks.map((block) => encodeBlock(block, { version, level, bits, wide }));
  const stream = Buffer.concat(packets);
  const audio = Buffer.concat([stream, Buffer.alloc(-stream.length & 3)]).swap32();
  const [count, lastFrames] = [blocks.length, blocks.at(-1)[0].length];
  const u32s = (...values) => littleEndian(...values.map((value) => [4, value]));
  const u16s = (...values) => littleEndian(...values.map((value) => [2, value]));
  // An old header gets every optional field: a peak level, the number of seek entries and a saved WAV header.
  const oldFlags = 2 | 4 | 16 | ({ 8: 1, 24: 8 }[bits] ?? 0);
  const header = Buffer.concat([
    Buffer.from('MAC '),
    ...(version >= 3980
      ? [u16s(version, 0), u32s(52, 24, 4 * count, 0, audio.length, 0, 0), Buffer.alloc(16), u16s(level, 32)]
      : [u16s(version, level, oldFlags, channels.length), u32s(sampleRate, 44, 0, count, lastFrames, 0, count)]),
    ...(version >= 3980
      ? [u32s(framesPerPacket, lastFrames, count), u16s(bits, channels.length), u32s(sampleRate)]
      : [Buffer.alloc(44)]),
  ]);
  const offsets = [header.length + 4 * count];
  for (const packet of packets.slice(0, -1)) offsets.push(offsets.at(-1) + packet.length);
  return { bytes: Buffer.concat([header, u32s(...offsets), audio]), tableOffset: header.length, offsets };
}
