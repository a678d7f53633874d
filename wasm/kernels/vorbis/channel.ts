import { allocate, Heap } from '../common/heap';
import { Floats, Span } from '../common/span';
import { FLOOR_VALUES } from './floor';

@final
@unmanaged
export class Channel {
  /** The packet's residue, then its spectrum, then the middle half of its inverse MDCT. */
  block: Floats;
  /** What `block` ended as in the packet before. Its second half still has to be overlapped. */
  previousBlock: Floats;
  floorValues: Span<i32> = allocate<i32>(FLOOR_VALUES);
  /** Without one the channel is silent in this packet. */
  hasFloor: bool = false;
  /** The opposite of the standard's `no_residue`. */
  hasResidue: bool = false;

  constructor(maxLines: i32) {
    this.block = changetype<Floats>(Heap.take(maxLines * sizeof<f32>()));
    this.previousBlock = changetype<Floats>(Heap.take(maxLines * sizeof<f32>()));
  }
}
