import { littleEndian } from './bits.mjs';

export const ID3V1 = Buffer.concat([Buffer.from('TAG'), Buffer.alloc(125, 'x')]);

export function id3v2(body) {
  const size = [21, 14, 7, 0].map((shift) => (body.length >> shift) & 0x7f);
  return Buffer.concat([Buffer.from('ID3\x03\0\0'), Buffer.from(size), body]);
}

/** An APE tag with one binary item, and a footer but no header. */
export function apeTag(value) {
  const item = Buffer.concat([littleEndian([4, value.length], [4, 2]), Buffer.from('Cover Art (Front)\0'), value]);
  return Buffer.concat([
    item,
    Buffer.from('APETAGEX'),
    littleEndian([4, 2000], [4, item.length + 32], [4, 1], [12, 0]),
  ]);
}
