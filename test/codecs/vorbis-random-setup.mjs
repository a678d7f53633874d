// Legal setups, for `vorbis-writer.mjs`, that use all that encoders leave alone.
import { times } from './vorbis-writer.mjs';

/** One less than is legal, which libvorbis misreads where its `long` has 32 bits. */
const MAX_CODEWORD_BITS = 31;

const between = (random, least, most) => least + random.below(most - least + 1);

function shuffled(random, items) {
  const keyed = items.map((item) => [random.fraction(), item]);
  return keyed.sort(([a], [b]) => a - b).map(([, item]) => item);
}

/** The lengths of a complete code. One in three has codewords as long as they can be. */
function codeLengths(random, count) {
  if (count < 2) return times(count, () => 1);
  const isDeep = random.oneIn(3);
  const lengths = [1, 1];
  while (lengths.length < count) {
    const index = isDeep && lengths.at(-1) < MAX_CODEWORD_BITS ? lengths.length - 1 : random.below(lengths.length);
    if (lengths[index] < MAX_CODEWORD_BITS) lengths.push(++lengths[index]);
  }
  return shuffled(random, lengths);
}

/** Ordered, sparse or full. Its first entry is used. */
function randomBook(random, dimensions, entryCount) {
  if (random.oneIn(4)) {
    const lengths = codeLengths(random, entryCount).sort((a, b) => a - b);
    const [firstLength] = lengths;
    const countOf = (index) => lengths.filter((length) => length === firstLength + index).length;
    return { dimensions, entryCount, lengths, firstLength, counts: times(lengths.at(-1) - firstLength + 1, countOf) };
  }
  const usedCount = random.oneIn(2) ? entryCount : random.size(entryCount);
  const [first, ...rest] = codeLengths(random, usedCount);
  const lengths = [first, ...shuffled(random, [...rest, ...times(entryCount - usedCount, () => 0)])];
  return { dimensions, entryCount, lengths };
}

/** `multiplicandAt(isFirstEntry)` gives its values. */
function vectorBook(random, dimensions, scale, multiplicandAt) {
  const entryCount = random.oneIn(2) && dimensions < 9 ? between(random, 2, 3) ** Math.min(dimensions, 5) : 0;
  const book = randomBook(random, dimensions, entryCount || random.size(300));
  const type = between(random, 1, 2);
  let latticeSize = 1;
  while ((latticeSize + 1) ** dimensions <= book.entryCount) latticeSize++;
  const [count, firstCount] = type === 1 ? [latticeSize, 1] : [book.entryCount * dimensions, dimensions];
  const multiplicands = times(count, (index) => multiplicandAt(index < firstCount));
  return { ...book, lookup: { type, ...scale, multiplicands } };
}

/** Its first entry is a vector of zeros. */
function residueBook(random) {
  const dimensions = random.oneIn(4) ? between(random, 1, 12) : random.pick([1, 2, 4, 8]);
  const valueBits = between(random, 2, 16);
  const [zero, step, exponent] = [2 ** (valueBits - 1), between(random, 1, 9), -valueBits];
  const scale = { minimum: [-zero * step, exponent], delta: [step, exponent], valueBits, isSequence: random.oneIn(4) };
  const book = vectorBook(random, dimensions, scale, (isFirstEntry) => (isFirstEntry ? zero : random.below(2 * zero)));
  return random.oneIn(20) ? { ...book, counts: undefined, lengths: book.lengths.map(() => 0) } : book;
}

/** Its angles are spread as a stable filter's are, so that the curve does not magnify rounding. */
function randomFloor0(random, addBook) {
  const order = between(random, 1, 24);
  const spacing = (Math.PI / (order + 1)) * 2 ** 18;
  const [minimum, delta] = [0.95, 0.01].map((share) => [Math.round(share * spacing), -18]);
  const scale = { minimum, delta, valueBits: 3, isSequence: true };
  return {
    type: 0,
    order,
    rate: random.pick([8000, 22_050, 44_100]),
    mapSize: random.size(600),
    amplitudeBits: between(random, 1, 20),
    amplitudeOffset: between(random, 1, 12),
    books: times(random.size(4), () => addBook(vectorBook(random, random.size(6), scale, () => random.below(8)))),
  };
}

function randomFloor1(random, addBook) {
  const scalarBook = (maxEntries) => addBook(randomBook(random, 1, random.size(maxEntries)));
  // Large codes take the points out of their range.
  const maxCode = random.oneIn(4) ? 400 : 24;
  const classes = times(random.size(3), () => {
    const subclassBits = random.below(3);
    const books = times(2 ** subclassBits, () => (random.oneIn(4) ? -1 : scalarBook(maxCode)));
    return { dimensions: random.size(8), subclassBits, masterBook: scalarBook(64), books };
  });
  const partitions = times(random.below(8), () => random.below(classes.length));
  const pointCount = partitions.reduce((sum, index) => sum + classes[index].dimensions, 0);
  const rangeBits = between(random, 6, 15);
  const xs = new Set();
  while (xs.size < pointCount) xs.add(random.size(2 ** rangeBits - 1));
  classes.length = Math.max(-1, ...partitions) + 1;
  return { type: 1, partitions, classes, multiplier: between(random, 1, 4), rangeBits, xs: [...xs] };
}

function randomResidue(random, addBook, vectorBooks, { type, channelCount, lineCount }) {
  // The reference decoder moves the partitions of type 2 that do not begin with the first channel.
  const unit = type === 2 ? Math.max(channelCount, 1) : 1;
  const classificationCount = random.size(6);
  const perClassword = random.size(3);
  const spareEntries = random.oneIn(4) ? 3 : 0;
  const randomPass = () => (random.oneIn(3) ? -1 : random.pick(vectorBooks));
  const begin = unit * (random.size(16) - 1);
  const partitionSize = unit * (random.oneIn(2) ? random.pick([8, 16, 32]) : random.size(40));
  return {
    type,
    begin,
    end: random.oneIn(3) ? 2 ** 24 - 1 : begin + partitionSize + unit * random.below(lineCount),
    partitionSize,
    classbook: addBook(randomBook(random, perClassword, classificationCount ** perClassword + spareEntries)),
    books: times(classificationCount, () => times(random.size(8), randomPass)),
  };
}

/** What `fixed` does not settle is random. */
export function randomSetup(random, fixed = {}) {
  const { channelCount = random.size(6), floorType = 1, residueType } = fixed;
  const { blockExponents = times(2, () => between(random, 6, 10)).sort((a, b) => a - b) } = fixed;
  const [books, floors, residues] = [[], [], []];
  const addBook = (book) => books.push(book) - 1;
  const vectorBooks = times(8, () => addBook(residueBook(random)));
  const mappings = times(random.size(2), () => {
    const submapCount = random.size(3);
    const mux = times(channelCount, () => random.below(submapCount));
    const submaps = times(submapCount, (submap) => {
      const shape = {
        type: residueType ?? random.below(3),
        channelCount: mux.filter((choice) => choice === submap).length,
        lineCount: 2 ** (blockExponents[1] - 1),
      };
      return {
        floor: floors.push((floorType === 0 ? randomFloor0 : randomFloor1)(random, addBook)) - 1,
        residue: residues.push(randomResidue(random, addBook, vectorBooks, shape)) - 1,
      };
    });
    const couplings = times(channelCount > 1 ? random.below(channelCount + 1) : 0, () => {
      const magnitude = random.below(channelCount);
      return [magnitude, (magnitude + between(random, 1, channelCount - 1)) % channelCount];
    });
    return { mux, submaps, couplings };
  });
  const modes = times(between(random, 2, 5), (index) => ({
    isLong: index % 2 === 1,
    mapping: index % mappings.length,
  }));
  return { channelCount, blockExponents, books, floors, residues, mappings, modes };
}

export const bookOf = (lengths) => ({ dimensions: 1, entryCount: lengths.length, lengths });

/** A small one with a little of everything, for tests to change. */
export function plainSetup() {
  const scale = { minimum: [-15, -4], delta: [1, -3], valueBits: 4, isSequence: false };
  const lookup = { type: 2, ...scale, multiplicands: [0, 3, 15, 9, 4, 12, 7, 1] };
  const classes = [{ dimensions: 2, subclassBits: 1, masterBook: 0, books: [0, 1] }];
  return {
    channelCount: 3,
    blockExponents: [6, 7],
    books: [bookOf([1, 1]), { ...bookOf([1, 2, 3, 3]), dimensions: 2, lookup }],
    floors: [{ type: 1, partitions: [0], classes, multiplier: 2, rangeBits: 6, xs: [9, 20] }],
    residues: [{ type: 1, begin: 0, end: 64, partitionSize: 16, classbook: 0, books: [[1], [1, 1]] }],
    mappings: [{ couplings: [[0, 1]], mux: [0, 0, 1], submaps: times(2, () => ({ floor: 0, residue: 0 })) }],
    modes: [false, true].map((isLong) => ({ isLong, mapping: 0 })),
  };
}
