// The bit reservoir (2.4.2.7, `main_data_begin`): a frame's main data may begin in the frames before it.
import { Bits } from '../../common/bits';
import { MAX_FRAME_BYTES } from '../header';

export const MAX_BORROWED_BYTES = 511;
const CAPACITY_BYTES = MAX_BORROWED_BYTES + MAX_FRAME_BYTES;
/** With room for a vector loop to run over the end. */
const BYTES = memory.data(CAPACITY_BYTES + 16, 16);

export class Reservoir {
  private static byteCount: i32 = 0;

  static clear(): void {
    Reservoir.byteCount = 0;
  }

  /**
   * Adds a frame's own bytes, and opens `Bits` on its main data, which must end within them. False if that begins
   * before the bytes that are held, as after a seek or a loss.
   */
  static open(own: usize, ownBytes: i32, mainDataBegin: i32, mainDataBits: i32): bool {
    if (Reservoir.byteCount + ownBytes > CAPACITY_BYTES) {
      memory.copy(BYTES, BYTES + Reservoir.byteCount - MAX_BORROWED_BYTES, MAX_BORROWED_BYTES);
      Reservoir.byteCount = MAX_BORROWED_BYTES;
    }
    const start = Reservoir.byteCount - mainDataBegin;
    memory.copy(BYTES + Reservoir.byteCount, own, ownBytes);
    Reservoir.byteCount += ownBytes;
    if (start < 0) return false;
    Bits.openBytes(BYTES + start, (mainDataBits + 7) >> 3, 0);
    return true;
  }
}
