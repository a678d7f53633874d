// What ends audio that has no stated size. Each mark has seven fixed bytes or more, so that audio never spells one.
import { hasText } from '../../../codec-core/bytes.js';

export const MARK_BYTES = 12;

const ID_BYTES = 4;
/** By a chunk's name, how its body may begin. */
const MARKS = new Map([
  ['RIFF', ['WAVE']],
  ['RIFX', ['WAVE']],
  ['RF64', ['WAVE']],
  ['FORM', ['AIFF', 'AIFC']],
  ['LIST', ['INFO', 'adtl']],
  ['id3 ', ['ID3']],
  ['ID3 ', ['ID3']],
]);

const IS_IN_NAME = new Uint8Array(256);
for (const letter of [...MARKS.keys()].join('')) IS_IN_NAME[letter.charCodeAt(0)] = 1;

/** The first index before `end` at which a mark begins, or -1. */
export function indexOfMark(bytes: Uint8Array, end: number): number {
  // One of every four bytes falls within any name.
  for (let probe = ID_BYTES - 1; probe < end + ID_BYTES - 1; probe += ID_BYTES) {
    if (IS_IN_NAME[bytes[probe]] !== 1 || (IS_IN_NAME[bytes[probe - 1]] !== 1 && IS_IN_NAME[bytes[probe + 1]] !== 1))
      continue;
    for (let index = probe - ID_BYTES + 1; index <= probe && index < end; index++) {
      if (isMark(bytes, index)) return index;
    }
  }
  return -1;
}

function isMark(bytes: Uint8Array, index: number): boolean {
  for (const [id, openings] of MARKS) {
    if (hasText(bytes, index, id)) return openings.some((opening) => hasText(bytes, index + 8, opening));
  }
  return false;
}
