// Writes the FLAC that ordinary encoders do not. The fixture recipe checks it against libFLAC.
import { BitWriter, littleEndian } from './bits.mjs';

const DEPTH_CODES = { 8: 1, 12: 2, 16: 4, 20: 5, 24: 6, 32: 7 };
const FIXED_COEFFICIENTS = [[], [1], [2, -1], [3, -3, 1], [4, -6, 4, -1]];
export const STEREO_MODES = { leftSide: 8, sideRight: 9, midSide: 10 };

function crc(bytes, width, polynomial) {
  let remainder = 0;
  for (const byte of bytes) {
    remainder ^= byte << (width - 8);
    for (let bit = 0; bit < 8; bit++) remainder = (remainder << 1) ^ (-(remainder >> (width - 1)) & polynomial);
  }
  return remainder;
}

function writeCodedNumber(writer, number) {
  if (number < 0x80) return writer.write(number, 8);
  let tailBytes = 1;
  while (number >= 2 ** (5 * tailBytes + 6)) tailBytes++;
  writer.repeat(1, tailBytes + 1).write(Math.floor(number / 64 ** tailBytes), 7 - tailBytes);
  while (tailBytes-- > 0) writer.write(2, 2).write(Math.floor(number / 64 ** tailBytes), 6);
}

/** A `sampleRate` of 0, or an unusual depth, is left to STREAMINFO. */
export function flacHeader({ number = 0, variable = false, frameCount, assignment, bits, sampleRate = 0 }) {
  const rateCode = sampleRate === 0 ? 0 : sampleRate < 65_536 ? 13 : 14;
  const writer = new BitWriter().write(variable ? 0xfff9 : 0xfff8, 16);
  writer.write(frameCount > 256 ? 7 : 6, 4).write(rateCode, 4);
  writer.write(assignment, 4).write((DEPTH_CODES[bits] ?? 0) * 2, 4);
  writeCodedNumber(writer, number);
  writer.write(frameCount - 1, frameCount > 256 ? 16 : 8);
  if (rateCode) writer.write(rateCode === 13 ? sampleRate : sampleRate / 10, 16);
  return writer.write(crc(writer.bytes, 8, 0x107), 8).bytes;
}

function writePartition(writer, residuals, { escaped, riceSlack = 0 }) {
  const folded = residuals.map((value) => (value < 0 ? -2 * value - 1 : 2 * value));
  const largest = folded.reduce((a, b) => Math.max(a, b), 0);
  const width = largest === 0 ? 0 : largest.toString(2).length;
  if (escaped && width < 32) {
    writer.write(31, 5).write(width, 5);
    for (const value of residuals) writer.write(value, width);
    return;
  }
  // Slack makes the unary parts long.
  const mean = folded.reduce((a, b) => a + b, 0) / Math.max(folded.length, 1);
  const parameter = Math.min(Math.max(Math.floor(Math.log2(mean + 1)) - riceSlack, 0), 30);
  writer.write(parameter, 5);
  for (const value of folded)
    writer
      .repeat(0, Math.floor(value / 2 ** parameter))
      .write(1, 1)
      .write(value, parameter);
}

/**
 * `coding` has `fixedOrder`, or `coefficients` and `shift`, or neither for verbatim samples; and perhaps
 * `partitionOrder`, `escaped` and `riceSlack`. Where it cannot be used, the samples are verbatim.
 */
function writeSubframe(writer, original, originalBits, coding) {
  const { fixedOrder, coefficients = FIXED_COEFFICIENTS[fixedOrder], shift = 0 } = coding;
  let wastedBits = 0;
  while (wastedBits < originalBits - 1 && original.every((sample) => sample % 2 ** (wastedBits + 1) === 0))
    wastedBits++;
  const samples = original.map((sample) => sample / 2 ** wastedBits);
  const bits = originalBits - wastedBits;
  const begin = (type) =>
    writer
      .write(type, 7)
      .write(wastedBits > 0 ? 1 : 0, 1)
      .write(1, wastedBits);
  if (samples.every((sample) => sample === samples[0])) return begin(0).write(samples[0], bits);

  const order = coefficients?.length ?? samples.length;
  const predict = (frame) => coefficients.reduce((sum, weight, tap) => sum + weight * samples[frame - 1 - tap], 0);
  const residuals = samples.map((sample, frame) =>
    frame < order ? 0 : sample - Math.floor(predict(frame) / 2 ** shift),
  );
  const isVerbatim = order >= samples.length || residuals.some((value) => Math.abs(value) >= 2 ** 31);
  begin(isVerbatim ? 1 : coding.coefficients ? 31 + order : 8 + order);
  for (const sample of isVerbatim ? samples : samples.slice(0, order)) writer.write(sample, bits);
  if (isVerbatim) return;
  if (coding.coefficients) {
    writer.write(14, 4).write(shift, 5);
    for (const weight of coefficients) writer.write(weight, 15);
  }
  let { partitionOrder = 0 } = coding;
  while (samples.length % 2 ** partitionOrder !== 0 || samples.length >> partitionOrder <= order) partitionOrder--;
  writer.write(1, 2).write(partitionOrder, 4);
  const partitionFrames = samples.length >> partitionOrder;
  for (let start = 0; start < samples.length; start += partitionFrames) {
    writePartition(writer, residuals.slice(Math.max(start, order), start + partitionFrames), coding);
  }
}

/** `codings` are taken in turn for the channels. The rest is as for `flacHeader`. */
export function flacPacket(channels, { bits, stereoMode, codings = [{ fixedOrder: 2 }], ...header }) {
  const assignment = (channels.length === 2 && STEREO_MODES[stereoMode]) || channels.length - 1;
  const [left, right] = channels;
  const side = assignment >= 8 && left.map((sample, frame) => sample - right[frame]);
  const mid = side && left.map((sample, frame) => Math.floor((sample + right[frame]) / 2));
  const coded = { 8: [left, side], 9: [side, right], 10: [mid, side] }[assignment] ?? channels;
  const writer = new BitWriter();
  for (const byte of flacHeader({ frameCount: left.length, assignment, bits, ...header })) writer.write(byte, 8);
  coded.forEach((samples, index) => {
    writeSubframe(writer, samples, samples === side ? bits + 1 : bits, codings[index % codings.length]);
  });
  return writer.alignToByte().write(crc(writer.bytes, 16, 0x18005), 16).bytes;
}

/** A packet's subframes under another header: a quick way to a long file. The old header must be of packet 0. */
export function withFlacHeader(packet, header) {
  const subframes = packet.subarray(flacHeader({ ...header, number: 0 }).length, -2);
  const bytes = Buffer.concat([flacHeader(header), subframes, Buffer.alloc(2)]);
  bytes.writeUInt16BE(crc(bytes.subarray(0, -2), 16, 0x18005), bytes.length - 2);
  return bytes;
}

export function flacStreamInfo({
  blockFrames,
  minBlockFrames = blockFrames,
  sampleRate,
  channelCount,
  bits,
  frameCount = 0,
}) {
  const writer = new BitWriter().write(minBlockFrames, 16).write(blockFrames, 16).write(0, 48);
  writer.write(sampleRate, 20).write(channelCount - 1, 3);
  return writer
    .write(bits - 1, 5)
    .write(frameCount, 36)
    .repeat(0, 128).bytes;
}

export function flacComments(...comments) {
  const withLength = (text) => Buffer.concat([littleEndian([4, text.length]), Buffer.from(text)]);
  return [4, Buffer.concat([withLength('test'), littleEndian([4, comments.length]), ...comments.map(withLength)])];
}

/** `fLaC` and the metadata. Each further block is `[type, body]`. */
export function flacMetadata(info, ...blocks) {
  const parts = [[0, flacStreamInfo(info)], ...blocks].flatMap(([type, body], index) => [
    new BitWriter()
      .write(index === blocks.length ? 1 : 0, 1)
      .write(type, 7)
      .write(body.length, 24).bytes,
    body,
  ]);
  return Buffer.concat([Buffer.from('fLaC'), ...parts]);
}
