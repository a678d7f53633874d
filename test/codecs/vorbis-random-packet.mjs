// Random audio packets for a setup from `vorbis-random-setup.mjs`, each exactly as long as its content.
import { bitsOf, ilog, pack, times } from './vorbis-writer.mjs';

const codewordsByBook = new WeakMap();

/** `{ entry, field }` for each used entry: the lowest string of its length that is still free, searched for plainly. */
function codewordsOf(book) {
  if (codewordsByBook.has(book)) return codewordsByBook.get(book);
  const free = [''];
  const codewords = book.lengths.flatMap((length, entry) => {
    if (length === 0) return [];
    const index = free.sort().findIndex((prefix) => prefix.length <= length);
    let [bits] = free.splice(index, 1);
    for (; bits.length < length; bits += '0') free.push(`${bits}1`);
    return [{ entry, field: [Number.parseInt([...bits].reverse().join(''), 2), length] }];
  });
  codewordsByBook.set(book, codewords);
  return codewords;
}

class PacketWriter {
  fields = [];
  /** Runs of residue fields that count together or not at all: `{ first, end, silentField }`. */
  vectorRuns = [];

  constructor(setup, random) {
    Object.assign(this, { setup, random });
  }

  writeRandom(bitCount, least = 0, end = 2 ** bitCount) {
    const value = least + this.random.below(end - least);
    this.fields.push([value, bitCount]);
    return value;
  }

  writeCodeword(bookNumber, entryLimit = Infinity) {
    const codewords = codewordsOf(this.setup.books[bookNumber]);
    const { entry, field } = this.random.pick(codewords.filter(({ entry }) => entry < entryLimit));
    // A book with one entry takes either bit.
    this.fields.push(codewords.length === 1 ? [this.random.below(2), 1] : field);
    return entry;
  }

  writeFloor(floor) {
    const isUsed = !this.random.oneIn(6);
    if (!isUsed) this.fields.push([0, floor.type === 0 ? floor.amplitudeBits : 1]);
    else if (floor.type === 0) this.writeFloor0(floor);
    else this.writeFloor1(floor);
    return isUsed;
  }

  writeFloor0({ amplitudeBits, books, order }) {
    this.writeRandom(amplitudeBits, 1);
    const book = books[this.writeRandom(ilog(books.length), 0, books.length)];
    for (let count = 0; count < order; count += this.setup.books[book].dimensions) this.writeCodeword(book);
  }

  writeFloor1({ multiplier, partitions, classes }) {
    const range = [256, 128, 86, 64][multiplier - 1];
    this.fields.push([1, 1]);
    times(2, () => this.writeRandom(ilog(range - 1), range >> 1));
    for (const { dimensions, subclassBits, masterBook, books } of partitions.map((index) => classes[index])) {
      const subclasses = subclassBits > 0 ? this.writeCodeword(masterBook) : 0;
      for (let index = 0; index < dimensions; index++) {
        const book = books[(subclasses >> (index * subclassBits)) % books.length];
        if (book >= 0) this.writeCodeword(book);
      }
    }
  }

  writeResidue(residue, vectorCount, length) {
    const { begin, end, partitionSize, classbook, books } = residue;
    // libvorbis expects not even classifications of a residue that has no books.
    if (books.flat().every((book) => book < 0)) return;
    const partitionCount = Math.floor((Math.min(end, length) - begin) / partitionSize);
    const { dimensions } = this.setup.books[classbook];
    const classifications = times(vectorCount, () => []);
    const digitOf = (word, place) => Math.floor(word / books.length ** (dimensions - 1 - place)) % books.length;
    for (let pass = 0; pass < 8; pass++) {
      for (let partition = 0; partition < partitionCount; partition++) {
        for (const digits of pass === 0 && partition % dimensions === 0 ? classifications : []) {
          const word = this.writeCodeword(classbook, books.length ** dimensions);
          digits.push(...times(dimensions, (place) => digitOf(word, place)));
        }
        for (const digits of classifications) this.writePartition(residue, books[digits[partition]][pass]);
      }
    }
  }

  writePartition({ type, partitionSize }, bookNumber) {
    const book = this.setup.books[bookNumber];
    if (!book || codewordsOf(book).length === 0) return;
    const count = (type === 0 ? Math.floor : Math.ceil)(partitionSize / book.dimensions);
    const [runCount, runLength] = type === 0 ? [1, count] : [count, 1];
    for (let run = 0; run < runCount; run++) {
      const first = this.fields.length;
      times(runLength, () => this.writeCodeword(bookNumber));
      this.vectorRuns.push({ first, end: this.fields.length, silentField: codewordsOf(book)[0].field });
    }
  }

  writePacket() {
    const { modes, mappings, floors, residues, blockExponents } = this.setup;
    this.fields.push([0, 1]);
    const { isLong, mapping } = modes[this.writeRandom(ilog(modes.length - 1), 0, modes.length)];
    if (isLong) this.writeRandom(2);
    this.floorsStart = this.fields.length;
    const { mux, submaps, couplings } = mappings[mapping];
    const isCoded = mux.map((submap) => this.writeFloor(floors[submaps[submap].floor]));
    this.floorsEnd = this.fields.length;
    for (const [a, b] of couplings) if (isCoded[a] || isCoded[b]) [isCoded[a], isCoded[b]] = [true, true];
    const lineCount = 2 ** (blockExponents[Number(isLong)] - 1);
    for (const [submap, { residue }] of submaps.entries()) {
      const channels = isCoded.filter((_, channel) => mux[channel] === submap);
      const codedCount = channels.filter(Boolean).length;
      if (residues[residue].type !== 2) this.writeResidue(residues[residue], codedCount, lineCount);
      else if (codedCount > 0) this.writeResidue(residues[residue], 1, channels.length * lineCount);
    }
    return this;
  }
}

export const randomPacket = (setup, random) => pack(new PacketWriter(setup, random).writePacket().fields);

/**
 * A packet that is `cut` anywhere, and a `whole` one that must sound the same: it has zeros for all the vectors that the
 * cut loses, or no floors if the cut is in those.
 */
export function randomCutPacket(setup, random) {
  const { fields, vectorRuns, floorsStart, floorsEnd } = new PacketWriter(setup, random).writePacket();
  const bytes = pack(fields);
  const cut = bytes.slice(0, random.oneIn(3) ? random.size(bytes.length) : 1 + random.below(bytes.length));
  let keptFields = 0;
  for (let bitsLeft = 8 * cut.length; fields[keptFields]?.[1] <= bitsLeft; ) bitsLeft -= fields[keptFields++][1];
  if (keptFields < floorsEnd) {
    const unusedFloors = [0, bitsOf(fields.slice(floorsStart, floorsEnd))];
    return { cut, whole: pack([...fields.slice(0, floorsStart), unusedFloors]) };
  }
  for (const { first, end, silentField } of vectorRuns) if (end > keptFields) fields.fill(silentField, first, end);
  return { cut, whole: pack(fields) };
}
