// Setup headers that are illegal, or legal in ways that libvorbis cannot judge.
import { expect, test } from 'vitest';
import { Random } from '../support/random.mjs';
import { decodePackets, distance, peakOf } from './packet-driver.mjs';
import { randomPacket } from './vorbis-random-packet.mjs';
import { bookOf, plainSetup } from './vorbis-random-setup.mjs';
import { formatOf, times } from './vorbis-writer.mjs';

function changed(change) {
  const setup = plainSetup();
  change(setup);
  return setup;
}

function decodeRandom(setup) {
  const random = new Random(1);
  const packets = times(12, () => randomPacket(setup, random));
  return decodePackets('vorbis', formatOf(setup), packets);
}

const FLOOR0 = { type: 0, order: 4, rate: 8000, mapSize: 16, amplitudeBits: 4, amplitudeOffset: 9, books: [1] };
const ordered = (firstLength, counts) => ({ dimensions: 1, entryCount: 4, firstLength, counts });

/** The path of a value in the setup, an illegal value for it, and what the error must say. */
const ILLEGAL = [
  ['books.0.sync', 0, /sync pattern/],
  ['books.0', bookOf([1, 1, 1]), /more codewords than/],
  ['books.0', bookOf([1, 2]), /leave gaps/],
  ['books.0', bookOf([0, 2]), /leave gaps/],
  ['books.0', ordered(2, [5]), /illegal codeword lengths/],
  ['books.0', ordered(32, [0, 4]), /illegal codeword lengths/],
  ['books.0.entryCount', 2 ** 24 - 1, /cut short/],
  ['books.1.lookup.type', 3, /lookup type/],
  ['books.1.dimensions', 0, /no dimensions/],
  ['books.1.dimensions', 65_535, /cut short/],
  ['timeTransform', 1, /time transform/],
  ['floors.0.type', 2, /floor type/],
  ['floors.0', { ...FLOOR0, order: 0 }, /no order, rate or Bark map/],
  ['floors.0', { ...FLOOR0, rate: 0 }, /no order, rate or Bark map/],
  ['floors.0', { ...FLOOR0, mapSize: 0 }, /no order, rate or Bark map/],
  ['floors.0', { ...FLOOR0, books: [0] }, /vectors from a codebook that has none/],
  ['floors.0', { ...FLOOR0, books: [2] }, /codebook that does not exist/],
  ['floors.0.xs', [9, 9], /two in one place/],
  ['floors.0.xs', [9, 0], /two in one place/],
  [
    'floors.0',
    {
      ...plainSetup().floors[0],
      partitions: times(8, () => 0),
      classes: [{ dimensions: 8, subclassBits: 0, books: [0] }],
      rangeBits: 7,
      xs: times(64, (index) => index + 1),
    },
    /too many points/,
  ],
  ['floors.0.classes.0.masterBook', 2, /codebook that does not exist/],
  ['floors.0.classes.0.books', [0, 2], /codebook that does not exist/],
  ['residues.0.type', 3, /residue type/],
  ['residues.0.classbook', 2, /codebook that does not exist/],
  ['residues.0.books', [[2]], /codebook that does not exist/],
  ['residues.0.books', [[0]], /vectors from a codebook that has none/],
  ['residues.0.books', [[1], [1], [1]], /classbook/],
  ['books.0.dimensions', 0, /classbook/],
  ['books.0.dimensions', 65_535, /classbook/],
  ['mappings.0.type', 1, /mapping type/],
  ['mappings.0.reserved', 1, /reserved field/],
  ['mappings.0.couplings', [[1, 1]], /couples a channel/],
  ['mappings.0.couplings', [[0, 3]], /couples a channel/],
  ['mappings.0.mux', [0, 1, 2], /submap, floor or residue/],
  ['mappings.0.submaps.1.floor', 1, /submap, floor or residue/],
  ['mappings.0.submaps.1.residue', 1, /submap, floor or residue/],
  ['modes.0.mapping', 1, /mode with an illegal/],
  ['modes.0.window', 1, /mode with an illegal/],
  ['framing', 0, /framing bit/],
];

test('the setup that these tests change is sound', async () => {
  const { channels, errors } = await decodeRandom(plainSetup());
  expect(errors).toEqual([]);
  expect(Math.min(...channels.map(peakOf))).toBeGreaterThan(0);
});

test.each(ILLEGAL)('an illegal %s (%#) is refused, and the cause named', async (path, value, message) => {
  const keys = path.split('.');
  const setup = changed((root) => {
    keys.slice(0, -1).reduce((parent, key) => parent[key], root)[keys.at(-1)] = value;
  });
  await expect(decodePackets('vorbis', formatOf(setup), [])).rejects.toMatchObject({
    code: 'INVALID_VAL',
    message: expect.stringMatching(message),
  });
});

test('a setup header is refused wherever it is cut', async () => {
  const format = formatOf(plainSetup());
  for (let length = 7; length < format.setupHeader.length; length++) {
    const setupHeader = format.setupHeader.subarray(0, length);
    await expect(decodePackets('vorbis', { ...format, setupHeader }, [])).rejects.toThrow(/header is cut short/);
  }
});

test('codewords of up to 32 bits stand for the same entries as short ones', async () => {
  const decodeWith = (lengths) => {
    const lookup = { ...plainSetup().books[1].lookup, multiplicands: times(66, (index) => (index * 7) % 16) };
    return decodeRandom(changed((setup) => setup.books.splice(1, 1, { ...bookOf(lengths), dimensions: 2, lookup })));
  };
  const long = await decodeWith([...times(32, (index) => index + 1), 32]);
  const short = await decodeWith([...times(31, () => 5), 6, 6]);
  expect(peakOf(short.channels[0])).toBeGreaterThan(0);
  expect(long.channels.map((samples, channel) => distance(samples, short.channels[channel]))).toEqual([0, 0, 0]);
});

test('a partition of residue type 2 may begin with any channel', async () => {
  const { channels } = await decodeRandom(
    changed((setup) => {
      setup.channelCount = 2;
      setup.mappings = [{ couplings: [], mux: [0, 0], submaps: [{ floor: 0, residue: 0 }] }];
      Object.assign(setup.residues[0], { type: 2, begin: 5, end: 6, partitionSize: 1 });
    }),
  );
  expect(channels.map((samples) => peakOf(samples) > 0)).toEqual([false, true]);
});

test.each([
  ['huge vectors', ({ books }) => Object.assign(books[1].lookup, { delta: [2 ** 20, 235] })],
  [
    'a floor of type 0 that divides by zero',
    (setup) => {
      setup.floors = [FLOOR0];
      Object.assign(setup.books[1].lookup, { minimum: [0, 0], delta: [0, 0] });
    },
  ],
])('blocks that overflow through %s are reported and silenced, at their length', async (_, change) => {
  const setup = changed(change);
  setup.modes = [{ isLong: true, mapping: 0 }];
  const { channels, errors } = await decodeRandom(setup);
  expect(errors).toEqual(times(12, () => expect.stringMatching(/impossible level/)));
  expect(channels.map((samples) => [samples.length, peakOf(samples)])).toEqual(times(3, () => [11 * 64, 0]));
});

test('a packet that ends before its window flags is reported, and keeps its length', async () => {
  const setup = changed((setup) => Object.assign(setup, { modes: times(64, () => ({ isLong: true, mapping: 0 })) }));
  const random = new Random(2);
  const packets = times(4, () => randomPacket(setup, random)).with(2, Uint8Array.of(0));
  const { frameCount, errors } = await decodePackets('vorbis', formatOf(setup), packets);
  expect({ frameCount, errors }).toEqual({ frameCount: 3 * 64, errors: [expect.stringMatching(/window flags/)] });
});

test('a packet whose mode does not exist is reported', async () => {
  const setup = changed(({ modes }) => modes.push(modes[0]));
  const { errors } = await decodePackets('vorbis', formatOf(setup), [Uint8Array.of(3 << 1, 0)]);
  expect(errors).toEqual([expect.stringMatching(/mode that does not exist/)]);
});
