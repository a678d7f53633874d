// Writes the ALAC that FFmpeg's encoder does not. The fixture recipe checks it against FFmpeg's decoder.
import { BitWriter } from './bits.mjs';

const [RATE, INITIAL_MEAN, MAX_PARAMETER] = [40, 10, 14];
const wrap = (value, bits) => (value << (32 - bits)) >> (32 - bits);

export function alacCookie({ framesPerPacket = 4096, bits, channelCount, sampleRate = 44_100, version = 0 }) {
  const writer = new BitWriter().write(framesPerPacket, 32);
  for (const byte of [version, bits, RATE, INITIAL_MEAN, MAX_PARAMETER, channelCount]) writer.write(byte, 8);
  return writer.write(255, 16).repeat(0, 64).write(sampleRate, 32).bytes;
}

function writeCode(writer, value, parameter, escapeBits) {
  const divisor = 2 ** parameter - 1;
  const quotient = Math.floor(value / divisor);
  if (quotient > 8) return writer.repeat(1, 9).write(value, escapeBits);
  writer.repeat(1, quotient).write(0, 1);
  return value % divisor === 0 ? writer.write(0, parameter - 1) : writer.write((value % divisor) + 1, parameter);
}

function writeResiduals(writer, residuals, bits, { rateFactor = 4, ffmpegRule = false }) {
  const rate = (RATE * rateFactor) >> 2;
  let [mean, bias] = [INITIAL_MEAN, 0];
  for (let frame = 0; frame < residuals.length; ) {
    const residual = residuals[frame++];
    const folded = residual < 0 ? -2 * residual - 1 : 2 * residual;
    writeCode(writer, folded - bias, Math.min(31 - Math.clz32((mean >> 9) + 3), MAX_PARAMETER), bits);
    mean = folded - (ffmpegRule ? 0 : bias) > 0xffff ? 0xffff : mean + rate * folded - ((rate * mean) >>> 9);
    bias = 0;
    if (mean >= 128 || frame === residuals.length) continue;
    let run = 0;
    for (; residuals[frame] === 0; frame++) run++;
    writeCode(writer, run, Math.clz32(mean) - 24 + ((mean + 16) >> 6), 16);
    [mean, bias] = [0, 1];
  }
}

const differences = (samples, bits) => samples.map((sample, frame) => wrap(sample - (samples[frame - 1] ?? 0), bits));

function residualsOf(samples, bits, { coefficients, shift, mode = 0 }) {
  const weights = Int16Array.from(coefficients);
  const order = weights.length;
  const residuals = order === 0 ? samples : differences(samples, bits);
  for (let frame = order + 1; order > 0 && order < 31 && frame < samples.length; frame++) {
    const base = samples[frame - order - 1];
    const spans = Array.from(weights, (_, tap) => (samples[frame - 1 - tap] - base) | 0);
    const sum = spans.reduce((total, span, tap) => (total + Math.imul(span, weights[tap])) | 0, 1 << (shift - 1));
    residuals[frame] = wrap(samples[frame] - base - (sum >> shift), bits);
    const sign = Math.sign(residuals[frame]);
    for (let tap = order - 1, error = residuals[frame]; tap >= 0 && sign * error > 0; tap--) {
      weights[tap] += sign * Math.sign(spans[tap]);
      error -= (order - tap) * ((sign * Math.abs(spans[tap])) >> shift);
    }
  }
  return mode === 0 ? residuals : differences(residuals, bits);
}

function writeInterleaved(writer, channels, bits) {
  for (const frame of channels[0].keys()) for (const samples of channels) writer.write(samples[frame], bits);
}

const DEFAULT_PREDICTOR = { coefficients: [900, -500, 120, -20], shift: 9 };

function writeElement(writer, channels, options) {
  const { bits, raw = false, mixShift = 2, mixWeight = 0, predictors = [DEFAULT_PREDICTOR], singleType = 0 } = options;
  const { lowBits = { 24: 8, 32: 16 }[bits] ?? 0 } = options;
  writer.write(channels.length === 2 ? 1 : singleType, 3).write(0, 16);
  writer.write(1, 1).write(raw ? 0 : lowBits / 8, 2);
  writer.write(raw ? 1 : 0, 1).write(channels[0].length, 32);
  if (raw) return writeInterleaved(writer, channels, bits);

  let coded = channels.map((samples) => samples.map((sample) => sample >> lowBits));
  if (coded.length === 2 && mixWeight !== 0) {
    const side = coded[0].map((sample, frame) => sample - coded[1][frame]);
    coded = [coded[1].map((sample, frame) => sample + ((mixWeight * side[frame]) >> mixShift)), side];
  }
  writer.write(mixShift, 8).write(mixWeight, 8);
  const used = coded.map((_, index) => predictors[index % predictors.length]);
  for (const { mode = 0, shift, rateFactor = 4, coefficients } of used) {
    writer.write(mode, 4).write(shift, 4).write(rateFactor, 3).write(coefficients.length, 5);
    for (const weight of coefficients) writer.write(weight, 16);
  }
  writeInterleaved(writer, channels, lowBits);
  const codedBits = bits - lowBits + channels.length - 1;
  used.forEach((predictor, index) => {
    writeResiduals(writer, residualsOf(coded[index], codedBits, predictor), codedBits, predictor);
  });
}

/** One packet of one or two channels. `padded` puts data and fill elements around the audio. */
export function alacPacket(channels, options) {
  const writer = new BitWriter();
  if (options.padded) {
    writer
      .write(6, 3)
      .write(15, 4)
      .write(3, 8)
      .repeat(1, 17 * 8);
    writer
      .write(4, 3)
      .write(0, 4)
      .write(1, 1)
      .write(255, 8)
      .write(2, 8)
      .alignToByte()
      .repeat(1, 257 * 8);
  }
  writeElement(writer, channels, options);
  if (options.padded) writer.write(6, 3).write(1, 4).write(0xa5, 8);
  return writer.write(7, 3).bytes;
}

/** The least that a CAF file needs to hold packets. */
export function alacInCaf(packets, { framesPerPacket, bits, channelCount, sampleRate, frameCount }) {
  const chunk = (type, ...parts) => {
    const body = Buffer.concat(parts);
    return Buffer.concat([Buffer.from(type), new BitWriter().write(body.length, 64).bytes, body]);
  };
  const words = (...values) => values.reduce((writer, value) => writer.write(value, 32), new BitWriter()).bytes;
  const rate = Buffer.alloc(8);
  rate.writeDoubleBE(sampleRate);
  const sizes = packets.map(({ length }) => Buffer.from([0x80 | (length >> 14), 0x80 | (length >> 7), length & 0x7f]));
  return Buffer.concat([
    Buffer.from('caff\0\x01\0\0'),
    chunk('desc', rate, Buffer.from('alac'), words(0, 0, framesPerPacket, channelCount, 0)),
    chunk('kuki', alacCookie({ framesPerPacket, bits, channelCount, sampleRate })),
    chunk('pakt', words(0, packets.length, 0, frameCount, 0, 0), ...sizes),
    chunk('data', words(0), ...packets),
  ]);
}
