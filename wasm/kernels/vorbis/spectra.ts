// From the body of an audio packet to each channel's spectrum (4.3.2 to 4.3.6).
import { allocate } from '../common/heap';
import { flipSigns, LANES, minus, plus, zeros } from '../common/simd';
import { Floats, Span } from '../common/span';
import { Channel } from './channel';
import { Floor1Curve } from './floor1';
import { Mapping } from './mapping';
import { ResidueReader } from './residue';
import { Mode } from './setup';

/** The loops over coded lines take this many at a time. */
const LINE_GROUP = 2 * LANES;

/** 4.3.5 */
function decouple(magnitudes: Floats, angles: Floats, lineCount: i32): void {
  for (let line = 0; line < lineCount; line += LANES) {
    const magnitude = magnitudes.vector(line);
    const angle = angles.vector(line);
    const offset = flipSigns(angle, f32x4.le(magnitude, zeros()));
    const isPositive = f32x4.gt(angle, zeros());
    magnitudes.setVector(line, plus(magnitude, v128.andnot(offset, isPositive)));
    angles.setVector(line, minus(magnitude, v128.and(offset, isPositive)));
  }
}

/** A packet may end anywhere, and that is no fault: floors that are cut are unused, and residues keep what they have. */
@final
@unmanaged
export class SpectrumReader {
  private residueReader: ResidueReader;
  private curve: Floor1Curve;
  /** The spectra that one submap's residue fills. */
  private bundle: Span<Floats>;

  constructor(
    private channels: Span<Channel>,
    private channelCount: i32,
    maxLines: i32,
  ) {
    this.residueReader = new ResidueReader(channelCount, maxLines);
    this.curve = new Floor1Curve(maxLines);
    this.bundle = allocate<Floats>(channelCount);
  }

  /** Leaves a spectrum in the block of each channel that has a floor. */
  read(mode: Mode, lineCount: i32): void {
    const mapping = mode.mapping;
    const channels = this.channels;
    this.readFloors(mapping);
    let codedLines = 0;
    for (let submap = 0; submap < mapping.submapCount; submap++) {
      codedLines = max(codedLines, this.readResidue(mapping, submap, lineCount));
    }
    codedLines = (codedLines + LINE_GROUP - 1) & -LINE_GROUP;
    for (let step = mapping.couplingStepCount - 1; step >= 0; step--) {
      decouple(channels[mapping.magnitudes[step]].block, channels[mapping.angles[step]].block, codedLines);
    }
    for (let index = 0; index < this.channelCount; index++) {
      const channel = channels[index];
      if (!channel.hasFloor) continue;
      mapping.floors[mapping.mux[index]].apply(channel.floorValues, channel.block, mode.isLong, codedLines, this.curve);
    }
  }

  /** 4.3.2 and 4.3.3 */
  private readFloors(mapping: Mapping): void {
    for (let index = 0; index < this.channelCount; index++) {
      const channel = this.channels[index];
      channel.hasFloor = mapping.floors[mapping.mux[index]].read(channel.floorValues);
      channel.hasResidue = channel.hasFloor;
    }
    for (let step = 0; step < mapping.couplingStepCount; step++) {
      const magnitude = this.channels[mapping.magnitudes[step]];
      const angle = this.channels[mapping.angles[step]];
      magnitude.hasResidue = magnitude.hasResidue || angle.hasResidue;
      angle.hasResidue = magnitude.hasResidue;
    }
  }

  /** 4.3.4. Returns a line from which the submap's residues are all zero. */
  private readResidue(mapping: Mapping, submap: i32, lineCount: i32): i32 {
    const residue = mapping.residues[submap];
    // Type 2 codes all its channels if any has a residue.
    const codesAll = residue.interleavesChannels && this.hasAnyResidue(mapping, submap);
    let count = 0;
    for (let index = 0; index < this.channelCount; index++) {
      if ((mapping.mux[index] as i32) !== submap) continue;
      const channel = this.channels[index];
      if (codesAll || channel.hasResidue) this.bundle[count++] = channel.block;
      else channel.block.clear(lineCount);
    }
    return count > 0 ? this.residueReader.read(residue, this.bundle, count, lineCount) : 0;
  }

  private hasAnyResidue(mapping: Mapping, submap: i32): bool {
    for (let index = 0; index < this.channelCount; index++) {
      if ((mapping.mux[index] as i32) === submap && this.channels[index].hasResidue) return true;
    }
    return false;
  }
}
