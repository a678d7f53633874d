// Residues (8): the fine structure of the spectra, in partitions that each pass adds to.
import { allocate, Heap } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { LANES } from '../common/simd';
import { Floats, Span } from '../common/span';
import { Codebook } from './codebook';
import { boundedPower } from './codebook-reader';
import { SetupFault } from './fault';
import { List } from './list';
import { addInOrder, addInterleaved } from './partition';

const PASSES = 8;

enum ResidueType {
  InterleavedValues,
  OrderedValues,
  InterleavedChannels,
}

/** A residue's part of the setup header (8.6.1). */
@final
@unmanaged
export class Residue {
  type: ResidueType = ResidueType.InterleavedValues;
  begin: i32 = 0;
  end: i32 = 0;
  partitionSize: i32 = 0;
  classificationCount: i32 = 0;
  classbook: Codebook = changetype<Codebook>(0);
  /** How many of the classbook's entries stand for classifications. */
  classwordCount: i32 = 0;
  /** Up to the last pass that has a book. With none, the reference decoder reads no classifications either. */
  passCount: i32 = 0;
  /** By pass, then by classification. */
  books: Span<Codebook | null> = changetype<Span<Codebook | null>>(0);

  get interleavesChannels(): bool {
    return this.type === ResidueType.InterleavedChannels;
  }

  readHeader(codebooks: List<Codebook>): SetupFault {
    this.type = LowBits.read(16);
    if (this.type > ResidueType.InterleavedChannels) return SetupFault.BadResidueType;
    this.begin = LowBits.read(24);
    this.end = LowBits.read(24);
    this.partitionSize = LowBits.read(24) + 1;
    this.classificationCount = LowBits.read(6) + 1;
    const classbook = codebooks.readReference();
    if (!classbook) return SetupFault.MissingBook;
    const classwordCount = boundedPower(this.classificationCount, classbook.dimensions, classbook.entryCount);
    if (classbook.dimensions === 0 || classwordCount > classbook.entryCount) return SetupFault.BadClassbook;
    this.classbook = classbook;
    this.classwordCount = classwordCount as i32;
    return this.readBooks(codebooks);
  }

  private readBooks(codebooks: List<Codebook>): SetupFault {
    const count = this.classificationCount;
    const cascades = allocate<i32>(count);
    for (let classification = 0; classification < count; classification++) {
      const lowBits = LowBits.read(3);
      cascades[classification] = LowBits.flag() ? (LowBits.read(5) << 3) | lowBits : lowBits;
    }
    this.books = allocate<Codebook | null>(PASSES * count);
    for (let classification = 0; classification < count; classification++) {
      for (let pass = 0; pass < PASSES; pass++) {
        if (!(cascades[classification] & (1 << pass))) continue;
        const book = codebooks.readReference();
        if (!book) return SetupFault.MissingBook;
        if (!book.hasVectors) return SetupFault.BookWithoutVectors;
        // An empty book takes no bits and adds nothing.
        if (book.usedCount > 0) this.books[pass * count + classification] = book;
        this.passCount = max(this.passCount, pass + 1);
      }
    }
    return SetupFault.None;
  }
}

/** Reads residues from packets (8.6.2). */
@final
@unmanaged
export class ResidueReader {
  /** By partition, then by vector. */
  private classifications: Span<u8>;
  /** A list of one vector, in which type 2 has all its channels. */
  private interleaved: Span<Floats> = allocate<Floats>(1);
  /** No value from here on has been added to. */
  private reach: i32 = 0;

  constructor(channelCount: i32, maxLines: i32) {
    this.classifications = changetype<Span<u8>>(Heap.take(channelCount * maxLines));
    this.interleaved[0] = changetype<Floats>(Heap.take(channelCount * maxLines * sizeof<f32>()));
  }

  /** Fills `count` spectra of `lineCount` lines. Returns a line from which they are all zero. */
  read(residue: Residue, spectra: Span<Floats>, count: i32, lineCount: i32): i32 {
    this.reach = 0;
    if (!residue.interleavesChannels || count === 1) {
      for (let index = 0; index < count; index++) spectra[index].clear(lineCount);
      this.readVectors(residue, spectra, count, lineCount);
      return this.reach;
    }
    // 8.6.5
    const vector = this.interleaved[0];
    vector.clear(count * lineCount);
    this.readVectors(residue, this.interleaved, 1, count * lineCount);
    if (count === 2) splitPair(vector, spectra[0], spectra[1], lineCount);
    else for (let index = 0; index < count; index++) pickChannel(vector.from(index), count, spectra[index], lineCount);
    return (this.reach + count - 1) / count;
  }

  private readVectors(residue: Residue, vectors: Span<Floats>, count: i32, length: i32): void {
    if (residue.passCount === 0) return;
    const partitionCount = (min(residue.end, length) - residue.begin) / residue.partitionSize;
    const perClassword = residue.classbook.dimensions;
    for (let first = 0; first < partitionCount; first += perClassword) {
      const end = min(first + perClassword, partitionCount);
      for (let index = 0; index < count; index++) {
        if (!this.readClassword(residue, this.classifications.from(first * count + index), count, end - first)) return;
      }
      if (!this.readPartitions(residue, 0, first, end, vectors, count)) return;
    }
    for (let pass = 1; pass < residue.passCount; pass++) {
      if (!this.readPartitions(residue, pass, 0, partitionCount, vectors, count)) return;
    }
  }

  /** Its digits are classifications, the highest first. Only the first `wantedCount` have partitions. */
  @inline
  private readClassword(residue: Residue, target: Span<u8>, stride: i32, wantedCount: i32): bool {
    let digits = residue.classbook.readScalar() as u32;
    if (digits >= (residue.classwordCount as u32)) return false;
    const base = residue.classificationCount as u32;
    for (let place = residue.classbook.dimensions; place > wantedCount && digits > 0; place--) digits /= base;
    for (let place = wantedCount - 1; place > 0; place--) {
      const higher = digits / base;
      target[place * stride] = (digits - higher * base) as u8;
      digits = higher;
    }
    target[0] = digits as u8;
    return true;
  }

  /** False at the end of the packet. */
  @inline
  private readPartitions(residue: Residue, pass: i32, first: i32, end: i32, vectors: Span<Floats>, count: i32): bool {
    const books = residue.books.from(pass * residue.classificationCount);
    const size = residue.partitionSize;
    for (let partition = first; partition < end; partition++) {
      const offset = residue.begin + partition * size;
      for (let index = 0; index < count; index++) {
        const book = books[this.classifications[partition * count + index]];
        if (!book) continue;
        this.reach = max(this.reach, offset + size);
        const target = vectors[index].from(offset);
        const isWhole =
          residue.type === ResidueType.InterleavedValues
            ? addInterleaved(book, target, size)
            : addInOrder(book, target, size);
        if (!isWhole) return false;
      }
    }
    return true;
  }
}

function splitPair(pairs: Floats, first: Floats, second: Floats, lineCount: i32): void {
  for (let line = 0; line < lineCount; line += LANES) {
    const low = pairs.vector(2 * line);
    const high = pairs.vector(2 * line + LANES);
    first.setVector(line, v128.shuffle<f32>(low, high, 0, 2, 4, 6));
    second.setVector(line, v128.shuffle<f32>(low, high, 1, 3, 5, 7));
  }
}

function pickChannel(source: Floats, stride: i32, target: Floats, lineCount: i32): void {
  for (let line = 0; line < lineCount; line++) target[line] = source[line * stride];
}
