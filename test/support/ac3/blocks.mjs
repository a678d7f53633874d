// Audio blocks of random, legal fields. They keep clear of what FFmpeg is known to read in a way of its own.
import { bandOf, quantisersOf } from './allocation.mjs';
import { times } from './fields.mjs';
import { writeHybridMantissas, writeMantissas } from './mantissas.mjs';

const DEFAULT_COUPLING_JOINS = [8, 10, 11, 13, 14, 15, 16, 17];
const DEFAULT_EXTENSION_JOINS = [8, 10, 12, 14, 16];
/** Loud enough for a reference of 16 bits, and never clipping. */
const [MIN_EXPONENT, MAX_EXPONENT] = [6, 11];

export class BlockWriter {
  /**
   * Whether a bin under the hybrid transform got no bits, which FFmpeg fills with noise whatever the flags say; or would
   * get none by a later block's parameters, for which FFmpeg drops it from the coupling channel.
   */
  hasEmptyHybridBin = false;

  /** `frame` is the plan that `frames.mjs` has made. */
  constructor(out, frame) {
    Object.assign(this, { out, frame, mains: frame.mains, cpl: frame.cpl });
    this.allocation = { ...frame, codes: [2, 1, 1, 2, 7], leaks: [0, 0] };
  }

  write(block) {
    const { out, frame, mains, cpl } = this;
    this.block = block;
    this.coded = [...(frame.isCoupledIn(block) ? [cpl] : []), ...frame.channels];
    // FFmpeg loses its overlap in the first block whose channels differ, so that is the stream's first.
    if (frame.blockSwitching) for (const [index] of mains.entries()) out.put(block ? out.random.oneIn(3) : index === 0);
    for (const _ of mains) out.put(frame.dither);
    for (let set = 0; set < frame.levelSetCount; set++) out.optional(8);
    if (frame.isEnhanced) this.writeExtension();
    this.writeCoupling();
    if (frame.acmod === 2) this.writeRematrixing();
    this.writeExponents();
    this.writeAllocationInfo();
    if (out.maybe()) out.anyBytes(out.between(0, 3, 9));
    this.writeAllMantissas();
  }

  /** A flag that E-AC-3 leaves out where it has to be set. */
  renews(isNeeded) {
    return (isNeeded && this.frame.isEnhanced) || this.out.maybe(isNeeded);
  }

  /** Returns the number of bands. */
  writeJoins(first, end, defaults) {
    const isSent = !this.frame.isEnhanced || this.out.maybe();
    const joins = times(end - first - 1, (index) => (isSent ? this.out.maybe() : defaults.includes(first + 1 + index)));
    return end - first - joins.filter(Boolean).length;
  }

  writeCoordinate(minExponent, mantissaBits) {
    const { out } = this;
    if (out.random.oneIn(10)) out.put(15, 4);
    else out.between(Math.max(minExponent, 0), 6, 4);
    out.any(mantissaBits);
  }

  writeExtension() {
    const { out, frame, mains, block } = this;
    if (block > 0) out.put(0);
    else if (out.put(frame.extension)) {
      for (const [index, main] of mains.entries()) main.isExtended = frame.acmod === 1 || out.maybe(index === 0);
      out.any(2);
      const first = out.between(2, 5, 3) + 2;
      this.extensionBin = 25 + 12 * first;
      // No higher, so that a blend of 31 leaves no noise in the last band.
      this.extensionBands = this.writeJoins(first, 2 * out.between(3, 5, 3) + 3, DEFAULT_EXTENSION_JOINS);
    }
    for (const main of mains) {
      if (!main.isExtended || !this.renews(block === 0)) continue;
      out.put(frame.blend, 5);
      const master = out.any(2);
      for (let band = 0; band < this.extensionBands; band++) this.writeCoordinate(5 - 3 * master, 2);
    }
  }

  writeCoupling() {
    const { out, frame, mains, cpl, block } = this;
    const inUse = frame.isCoupledIn(block);
    const isNew = frame.hasCouplingStrategy(block);
    if (!frame.isEnhanced && out.put(isNew)) out.put(inUse);
    if (!inUse) {
      for (const main of mains) main.isCoupled = false;
      return;
    }
    if (isNew) {
      if (frame.isEnhanced) out.put(frame.enhancedCoupling);
      for (const [index, main] of mains.entries())
        main.isCoupled = (frame.isEnhanced && frame.acmod === 2) || out.maybe(index < 2);
      this.hasPhaseFlags = frame.acmod === 2 && out.maybe();
      const first = out.between(0, 2, 4);
      const end = this.extensionBin ? (this.extensionBin - 37) / 12 : out.between(1, frame.hybrid ? 4 : 15, 4) + 3;
      Object.assign(cpl, { start: 37 + 12 * first, end: 37 + 12 * end });
      this.couplingBands = this.writeJoins(first, end, DEFAULT_COUPLING_JOINS);
    }
    let hasNew = false;
    for (const main of mains) {
      if (!main.isCoupled || !this.renews(isNew)) continue;
      hasNew = true;
      const master = out.between(0, 1, 2);
      for (let band = 0; band < this.couplingBands; band++) this.writeCoordinate(3 - 3 * master, 4);
    }
    if (hasNew && this.hasPhaseFlags) for (let band = 0; band < this.couplingBands; band++) out.any(1);
  }

  writeRematrixing() {
    const { out, frame, cpl, block } = this;
    if (!(block === 0 ? this.renews(true) : out.maybe(frame.hasCouplingStrategy(block)))) return;
    const limit = frame.isCoupledIn(block) ? cpl.start : (this.extensionBin ?? Infinity);
    for (const edge of [13, 25, 37, 61]) if (edge < limit) out.any(1);
  }

  writeExponents() {
    const { out, frame, mains, cpl, coded, block } = this;
    if (!frame.isEnhanced) for (const { strategies, isLfe } of coded) out.put(strategies[block], isLfe ? 1 : 2);
    for (const main of mains.filter(({ strategies }) => strategies[block] > 0)) {
      const imposed = main.isCoupled ? cpl.start : main.isExtended && this.extensionBin;
      main.end = imposed || 73 + 3 * out.between(...frame.bandwidthCodes, 6);
    }
    for (const channel of coded.filter(({ strategies }) => strategies[block] > 0)) {
      const [min, max] = frame.exponent ? [frame.exponent, frame.exponent] : [MIN_EXPONENT, MAX_EXPONENT];
      let exponent = channel === cpl ? 2 * out.between(min / 2, Math.floor(max / 2), 4) : out.between(min, max, 4);
      const exponents = channel === cpl ? [] : [exponent];
      while (exponents.length < channel.end - channel.start) {
        const digits = times(3, () => {
          const previous = exponent;
          exponent = Math.min(Math.max(exponent + out.random.below(5) - 2, min), max);
          exponents.push(...times(2 ** (channel.strategies[block] - 1), () => exponent));
          return exponent - previous + 2;
        });
        out.put(25 * digits[0] + 5 * digits[1] + digits[2], 7);
      }
      channel.exponents = exponents.slice(0, channel.end - channel.start);
      if (mains.includes(channel)) out.any(2);
    }
  }

  writeAllocationInfo() {
    const { out, frame, coded, allocation, block } = this;
    const isNew = block === 0 || frame.hasCouplingStrategy(block);
    if (frame.hasAllocationCodes && out.maybe(block === 0))
      allocation.codes = [2, 2, 2, 2, 3].map((bits) => out.any(bits));
    if (frame.isEnhanced) this.writeEnhancedOffsets();
    else if (out.maybe(isNew)) {
      out.put(frame.coarse, 6);
      for (const channel of coded) {
        channel.fine = frame.isMuted ? out.put(0, 4) : out.any(4);
        channel.fastGainCode = out.any(3);
      }
    }
    if (frame.isCoupledIn(block) && this.renews(isNew)) allocation.leaks = [out.any(3), out.any(3)];
    if (!out.maybe(isNew)) return;
    const withDeltas = coded.filter((channel) => !channel.isLfe && out.between(1, 2, 2) === 1);
    for (const channel of coded) channel.deltas = withDeltas.includes(channel) ? this.writeDeltas(channel) : [];
  }

  /** Every strategy sends the same offsets, and draws no random number, so that all decode alike. */
  writeEnhancedOffsets() {
    const { out, frame, coded, block } = this;
    if (frame.offsetStrategy > 0 && (block === 0 || out.put(block % 2))) {
      out.put(frame.coarse, 6);
      for (const _ of frame.offsetStrategy === 1 ? [1] : coded) out.put(frame.fine, 4);
    }
    if (frame.hasFastGains && out.put(true)) for (const channel of coded) channel.fastGainCode = out.any(3);
    if (frame.streamType === 0) out.optional(10);
  }

  writeDeltas({ start }) {
    const { out } = this;
    const deltas = [];
    for (let left = out.between(0, 1, 3) + 1, band = bandOf(start); left > 0; left--) {
      band += out.between(0, start > 0 ? 2 : 10, 5);
      const [length, code] = [out.between(1, start > 0 ? 4 : 12, 4), out.any(3)];
      for (let count = 0; count < length; count++) deltas[band++] = 128 * (code < 4 ? code - 4 : code - 3);
    }
    return deltas;
  }

  writeAllMantissas() {
    const { out, frame, cpl, block } = this;
    const firstCoupled = frame.channels.find(({ isCoupled }) => isCoupled);
    const used = [];
    for (const channel of frame.channels.flatMap((main) => (main === firstCoupled ? [main, cpl] : [main]))) {
      const quantisers = frame.isMuted ? [] : quantisersOf(channel, this.allocation);
      if (!channel.isHybrid) writeMantissas(out, quantisers, used);
      else if (block === 0) writeHybridMantissas(out, quantisers, frame.isForFfmpeg);
      this.hasEmptyHybridBin ||= channel.isHybrid && quantisers.includes(0);
    }
  }
}
