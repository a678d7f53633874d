// Writes Vorbis headers from plain objects, legal or not. A field is `[value, bitCount]`.
import { joinPages, PageFlag } from '../support/ogg-pages.mjs';

export const ilog = (value) => 32 - Math.clz32(value);
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const bitsOf = (fields) => fields.reduce((sum, [, bitCount]) => sum + bitCount, 0);

/** Least significant bit first. */
export function pack(fields) {
  const bytes = new Uint8Array(Math.ceil(bitsOf(fields) / 8));
  let offset = 0;
  for (const [value, bitCount] of fields) {
    for (let bit = 0; bit < bitCount; bit++, offset++)
      bytes[offset >> 3] |= (((value / 2 ** bit) % 2) & 1) << (offset % 8);
  }
  return bytes;
}

const flag = (isSet) => [Number(isSet), 1];
const each = (values, bitCount) => values.map((value) => [value, bitCount]);
const list = (items, countBits, fieldsOf) => [[items.length - 1, countBits], ...items.flatMap(fieldsOf)];
const header = (type, fields) => pack([[type, 8], ...each([...Buffer.from('vorbis')], 8), ...fields]);

/** `[mantissa, exponent]` stands for mantissa · 2^exponent. */
const float = ([mantissa, exponent]) => [[Math.abs(mantissa), 21], [exponent + 788, 10], flag(mantissa < 0)];

/** A book has `lengths`, with 0 for an unused entry, or is ordered: `counts` of each length from `firstLength` up. */
function lengthFields({ lengths, counts, firstLength, entryCount }) {
  if (counts) {
    const fields = [flag(true), [firstLength - 1, 5]];
    let left = entryCount;
    for (const count of counts) {
      fields.push([count, ilog(left)]);
      left -= count;
    }
    return fields;
  }
  if (!lengths.includes(0)) return [flag(false), flag(false), ...lengths.map((length) => [length - 1, 5])];
  const entries = lengths.flatMap((length) => (length ? [flag(true), [length - 1, 5]] : [flag(false)]));
  return [flag(false), flag(true), ...entries];
}

function bookFields(book) {
  const { sync = 0x564342, dimensions, entryCount, lookup } = book;
  const start = [[sync, 24], [dimensions, 16], [entryCount, 24], ...lengthFields(book)];
  if (!lookup) return [...start, [0, 4]];
  const { type, minimum, delta, valueBits, isSequence, multiplicands } = lookup;
  const scale = [...float(minimum), ...float(delta), [valueBits - 1, 4], flag(isSequence)];
  return [...start, [type, 4], ...scale, ...each(multiplicands, valueBits)];
}

function floorFields(floor) {
  if (floor.type === 0) {
    const { order, rate, mapSize, amplitudeBits, amplitudeOffset, books } = floor;
    const shape = [[order, 8], ...each([rate, mapSize], 16), [amplitudeBits, 6], [amplitudeOffset, 8]];
    return [[0, 16], ...shape, ...list(books, 4, (book) => [[book, 8]])];
  }
  const { type, partitions, classes, multiplier, rangeBits, xs } = floor;
  const classFields = classes.flatMap(({ dimensions, subclassBits, masterBook, books }) => [
    [dimensions - 1, 3],
    [subclassBits, 2],
    [masterBook, subclassBits > 0 ? 8 : 0],
    ...books.map((book) => [book + 1, 8]),
  ]);
  const points = [[multiplier - 1, 2], [rangeBits, 4], ...each(xs, rangeBits)];
  return [[type, 16], [partitions.length, 5], ...each(partitions, 4), ...classFields, ...points];
}

/** `books` is by classification and then by pass, with -1 for none. */
function residueFields({ type, begin, end, partitionSize, classbook, books }) {
  const cascades = books.flatMap((passes) => {
    const cascade = passes.reduce((bits, book, pass) => bits | (Number(book >= 0) << pass), 0);
    return [[cascade & 7, 3], flag(cascade > 7), [cascade >> 3, cascade > 7 ? 5 : 0]];
  });
  const used = books.flat().filter((book) => book >= 0);
  const extent = each([begin, end, partitionSize - 1], 24);
  return [[type, 16], ...extent, [books.length - 1, 6], [classbook, 8], ...cascades, ...each(used, 8)];
}

function mappingFields({ type = 0, reserved = 0, couplings, mux, submaps }, channelCount) {
  const steps = (pair) => each(pair, ilog(channelCount - 1));
  return [
    [type, 16],
    ...(submaps.length > 1 ? [flag(true), [submaps.length - 1, 4]] : [flag(false)]),
    ...(couplings.length > 0 ? [flag(true), ...list(couplings, 8, steps)] : [flag(false)]),
    [reserved, 2],
    ...(submaps.length > 1 ? each(mux, 4) : []),
    ...submaps.flatMap(({ floor, residue }) => each([0, floor, residue], 8)),
  ];
}

const modeFields = ({ isLong, window = 0, mapping }) => [flag(isLong), [window, 16], [0, 16], [mapping, 8]];

/** What `configure` needs. */
export function formatOf(setup) {
  const { channelCount, blockExponents, timeTransform = 0, framing = 1 } = setup;
  const sampleRate = 44_100;
  const shape = [[0, 32], [channelCount, 8], ...each([sampleRate, 0, 0, 0], 32), ...each(blockExponents, 4)];
  const setupHeader = header(5, [
    ...list(setup.books, 8, bookFields),
    [0, 6],
    [timeTransform, 16],
    ...list(setup.floors, 6, floorFields),
    ...list(setup.residues, 6, residueFields),
    ...list(setup.mappings, 6, (mapping) => mappingFields(mapping, channelCount)),
    ...list(setup.modes, 6, modeFields),
    [framing, 1],
  ]);
  return { sampleRate, channelCount, identificationHeader: header(1, [...shape, flag(true)]), setupHeader };
}

export const segmentsOf = (packet) =>
  times(Math.floor(packet.length / 255) + 1, (index) => packet.subarray(255 * index, 255 * (index + 1)));

/** One packet to a page, and no last page, so that nothing is trimmed. */
export function oggOf({ identificationHeader, setupHeader }, packets) {
  const comment = header(3, [...each([0, 0], 32), flag(true)]);
  const pages = [[identificationHeader], [comment, setupHeader], ...packets.map((packet) => [packet])];
  return joinPages(
    pages.map((page, sequence) => ({
      flags: sequence === 0 ? PageFlag.first : 0,
      granule: 0,
      serial: 1,
      sequence,
      segments: page.flatMap(segmentsOf),
    })),
  );
}
