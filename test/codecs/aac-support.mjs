// Cuts AAC fixtures into transport frames, and puts such frames together.
import { fixtureBytes } from '../support/fixtures.mjs';

const ADTS_HEADER_BYTES = 7;

function cut(bytes, lengthAt) {
  const frames = [];
  for (let start = 0; start < bytes.length; start += frames.at(-1).length) {
    frames.push(bytes.slice(start, start + lengthAt(bytes.subarray(start))));
  }
  return frames;
}

export const adtsFrames = (name) => cut(fixtureBytes(name), (at) => ((at[3] & 3) << 11) | (at[4] << 3) | (at[5] >> 5));

export const loasFrames = (name) => cut(fixtureBytes(name), (at) => 3 + (((at[1] & 0x1f) << 8) | at[2]));

export const rawUnitOf = (adtsFrame) => adtsFrame.slice(ADTS_HEADER_BYTES);

/** A frame with the format of `model`. Its CRC fields and block positions, which the decoder skips, are filler. */
export function adtsFrameOf(model, units, hasCrc) {
  const filler = (count) => Array(hasCrc ? 2 * count : 0).fill(0xa5);
  const blocks = units.flatMap((unit) => [...unit, ...filler(units.length > 1 ? 1 : 0)]);
  const frame = Uint8Array.from([...model.subarray(0, ADTS_HEADER_BYTES), ...filler(units.length), ...blocks]);
  frame[1] = (frame[1] & 0xfe) | Number(!hasCrc);
  frame[3] = (frame[3] & 0xfc) | (frame.length >> 11);
  frame[4] = frame.length >> 3;
  frame[5] = (frame.length << 5) | 0x1f;
  frame[6] = 0xfc | (units.length - 1);
  return frame;
}
