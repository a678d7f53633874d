// The modes come last in a setup header, and nothing before them states its size, so all of it must be walked.
// Section numbers are those of the Vorbis I specification.
import { BitCursor } from '../../bit-cursor.js';
import { damaged } from '../../errors.js';

const CODEBOOK_SYNC = 0x564342;

/** A list whose length, less one, comes first in `countBits` bits. */
function readList<Item>(bits: BitCursor, countBits: number, readItem: (bits: BitCursor) => Item): Item[] {
  return Array.from({ length: bits.bits(countBits) + 1 }, () => readItem(bits));
}

/** The specification's `ilog`: how many bits `value` needs. */
export const bitsFor = (value: number): number => 32 - Math.clz32(value);

const illegal = (part: string): Error => damaged(`The Vorbis setup header has an illegal ${part}`);

/** For each mode, whether it uses the long block (4.2.4). `setup` begins after the header's signature. */
export function readLongBlockModes(setup: Uint8Array, channelCount: number): boolean[] {
  const bits = new BitCursor(setup, 'The Vorbis setup header', true);
  readList(bits, 8, skipCodebook);
  readList(bits, 6, skipTimeTransform);
  readList(bits, 6, skipFloor);
  readList(bits, 6, skipResidue);
  readList(bits, 6, () => skipMapping(bits, channelCount));
  const modes = readList(bits, 6, readMode);
  if (!bits.flag()) throw illegal('ending');
  return modes;
}

/** 3.2.1 */
function skipCodebook(bits: BitCursor): void {
  if (bits.bits(24) !== CODEBOOK_SYNC) throw illegal('codebook');
  const dimensions = bits.bits(16);
  const entryCount = bits.bits(24);
  skipCodewordLengths(bits, entryCount);
  const lookupType = bits.bits(4);
  if (lookupType === 0) return;
  if (lookupType > 2 || dimensions === 0) throw illegal('codebook');
  bits.skip(32 + 32); // Minimum and delta.
  const valueBits = bits.bits(4) + 1;
  bits.skip(1); // Whether values accumulate.
  bits.skip(valueBits * (lookupType === 1 ? integerRoot(entryCount, dimensions) : entryCount * dimensions));
}

function skipCodewordLengths(bits: BitCursor, entryCount: number): void {
  const lengthBits = 5;
  const isOrdered = bits.flag();
  if (isOrdered) {
    bits.skip(lengthBits);
    for (let left = entryCount; left > 0; ) left -= bits.bits(bitsFor(left));
    return;
  }
  const isSparse = bits.flag();
  if (!isSparse) bits.skip(lengthBits * entryCount);
  else bits.skipOptionalFields(entryCount, lengthBits);
}

/** The greatest whole number whose `degree`th power is at most `value`. */
function integerRoot(value: number, degree: number): number {
  const nearest = Math.round(value ** (1 / degree));
  return Math.round(nearest ** degree) > value ? nearest - 1 : nearest;
}

function skipTimeTransform(bits: BitCursor): void {
  if (bits.bits(16) !== 0) throw illegal('time transform');
}

function skipFloor(bits: BitCursor): void {
  const type = bits.bits(16);
  if (type === 0) skipFloor0(bits);
  else if (type === 1) skipFloor1(bits);
  else throw illegal('floor');
}

/** 6.2.1 */
function skipFloor0(bits: BitCursor): void {
  bits.skip(8 + 16 + 16 + 6 + 8); // Order, rate, Bark map size, amplitude bits and offset.
  bits.skip(8 * (bits.bits(4) + 1)); // Codebooks.
}

/** 7.2.2 */
function skipFloor1(bits: BitCursor): void {
  const partitionClasses = Array.from({ length: bits.bits(5) }, () => bits.bits(4));
  const dimensionsByClass = Array.from({ length: Math.max(-1, ...partitionClasses) + 1 }, () => {
    const dimensions = bits.bits(3) + 1;
    const subclassBits = bits.bits(2);
    bits.skip((subclassBits > 0 ? 8 : 0) + (8 << subclassBits)); // The master codebook, and one for each subclass.
    return dimensions;
  });
  bits.skip(2); // Multiplier.
  const rangeBits = bits.bits(4);
  for (const partitionClass of partitionClasses) bits.skip(rangeBits * dimensionsByClass[partitionClass]);
}

/** 8.6.1 */
function skipResidue(bits: BitCursor): void {
  if (bits.bits(16) > 2) throw illegal('residue');
  bits.skip(24 + 24 + 24); // Begin, end and partition size.
  const classificationCount = bits.bits(6) + 1;
  bits.skip(8); // The codebook of classifications.
  let codebookCount = 0;
  for (let index = 0; index < classificationCount; index++) {
    const lowPasses = bits.bits(3);
    const highPasses = bits.flag() ? bits.bits(5) : 0;
    for (let passes = highPasses * 8 + lowPasses; passes > 0; passes >>= 1) codebookCount += passes & 1;
  }
  bits.skip(8 * codebookCount);
}

function skipMapping(bits: BitCursor, channelCount: number): void {
  if (bits.bits(16) !== 0) throw illegal('mapping');
  const submapCount = bits.flag() ? bits.bits(4) + 1 : 1;
  const couplingStepCount = bits.flag() ? bits.bits(8) + 1 : 0;
  bits.skip(couplingStepCount * 2 * bitsFor(channelCount - 1));
  if (bits.bits(2) !== 0) throw illegal('mapping');
  if (submapCount > 1) bits.skip(4 * channelCount);
  bits.skip(submapCount * (8 + 8 + 8)); // Time transform, floor and residue.
}

function readMode(bits: BitCursor): boolean {
  const isLongBlock = bits.flag();
  bits.skip(16 + 16 + 8); // Window, transform and mapping.
  return isLongBlock;
}
