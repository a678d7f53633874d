import { allocate } from '../common/heap';
import { LowBits } from '../common/low-bits';
import { Span } from '../common/span';
import { SetupFault } from './fault';
import { Floor } from './floor';
import { ilog } from './ilog';
import { List } from './list';
import { Residue } from './residue';

/** Which floor and residue each channel has, and which channels are coupled (4.2.4). */
@final
@unmanaged
export class Mapping {
  submapCount: i32 = 0;
  /** By submap. */
  floors: Span<Floor> = changetype<Span<Floor>>(0);
  residues: Span<Residue> = changetype<Span<Residue>>(0);
  /** By channel: its submap. */
  mux: Span<u8> = changetype<Span<u8>>(0);
  couplingStepCount: i32 = 0;
  /** By coupling step: its two channels. */
  magnitudes: Span<u8> = changetype<Span<u8>>(0);
  angles: Span<u8> = changetype<Span<u8>>(0);

  readHeader(channelCount: i32, floors: List<Floor>, residues: List<Residue>): SetupFault {
    if (LowBits.read(16) !== 0) return SetupFault.BadMapping;
    this.submapCount = LowBits.flag() ? LowBits.read(4) + 1 : 1;
    if (!this.readCoupling(channelCount)) return SetupFault.BadCoupling;
    if (LowBits.read(2) !== 0) return SetupFault.BadMapping;
    return this.readMux(channelCount) && this.readSubmaps(floors, residues) ? SetupFault.None : SetupFault.BadSubmap;
  }

  private readCoupling(channelCount: i32): bool {
    this.couplingStepCount = LowBits.flag() ? LowBits.read(8) + 1 : 0;
    this.magnitudes = allocate<u8>(this.couplingStepCount);
    this.angles = allocate<u8>(this.couplingStepCount);
    for (let step = 0; step < this.couplingStepCount; step++) {
      const magnitude = LowBits.read(ilog(channelCount - 1));
      const angle = LowBits.read(ilog(channelCount - 1));
      if (magnitude === angle || max(magnitude, angle) >= channelCount) return false;
      this.magnitudes[step] = magnitude as u8;
      this.angles[step] = angle as u8;
    }
    return true;
  }

  private readMux(channelCount: i32): bool {
    this.mux = allocate<u8>(channelCount);
    for (let channel = 0; channel < channelCount && this.submapCount > 1; channel++) {
      const submap = LowBits.read(4);
      if (submap >= this.submapCount) return false;
      this.mux[channel] = submap as u8;
    }
    return true;
  }

  private readSubmaps(floors: List<Floor>, residues: List<Residue>): bool {
    this.floors = allocate<Floor>(this.submapCount);
    this.residues = allocate<Residue>(this.submapCount);
    for (let submap = 0; submap < this.submapCount; submap++) {
      LowBits.skip(8); // A time transform, which Vorbis I does not use.
      const floor = floors.readReference();
      const residue = residues.readReference();
      if (!floor) return false;
      if (!residue) return false;
      this.floors[submap] = floor;
      this.residues[submap] = residue;
    }
    return true;
  }
}
