import { allocate } from '../../common/heap';
import { fillVectors, LANES } from '../../common/simd';
import { Floats } from '../../common/span';

export const QMF_BANDS = 64;
export const CORE_BANDS = 32;
/** Frames of 960 have 30 slots. The filterbanks work on four at a time, so two more go along unused. */
export const MAX_SLOTS = 32;
/** SBR works this many slots behind the core, so that envelopes can reach into the next frame. */
export const LOOKAHEAD_SLOTS = 6;
/** Kept from the frame before: two for prediction, six for the hybrid filters of parametric stereo. */
const HISTORY_SLOTS = 6;

/** Loops over bands start anywhere and go by whole vectors, so each list of bands has room for one more. */
export const PADDED_BANDS = QMF_BANDS + LANES;
/** In floats. */
export const SLOT_STRIDE = 2 * PADDED_BANDS;

/** The complex samples of all QMF bands at one moment, and a place in a run of such slots. */
@final
@unmanaged
export class Slot {
  /** Slots 0 to `MAX_SLOTS`, with room for history before them and lookahead after. */
  static allocateFrame(): Slot {
    const slots = allocate<f32>((HISTORY_SLOTS + MAX_SLOTS + LOOKAHEAD_SLOTS) * SLOT_STRIDE);
    return changetype<Slot>(slots).at(HISTORY_SLOTS);
  }

  @inline
  get re(): Floats {
    return changetype<Floats>(this);
  }

  @inline
  get im(): Floats {
    return changetype<Floats>(this).from(PADDED_BANDS);
  }

  @inline
  at(offset: i32): Slot {
    return changetype<Slot>(changetype<Floats>(this).from(offset * SLOT_STRIDE));
  }

  @inline
  clearFrom(band: i32): void {
    fillVectors(this.re.from(band), 0, QMF_BANDS - band);
    fillVectors(this.im.from(band), 0, QMF_BANDS - band);
  }

  /** Turns the end of a frame, and its lookahead, into the beginning of the next. */
  advanceFrame(slotCount: i32): void {
    const keptFloats = (HISTORY_SLOTS + LOOKAHEAD_SLOTS) * SLOT_STRIDE;
    this.at(-HISTORY_SLOTS).re.copyFrom(this.at(slotCount - HISTORY_SLOTS).re, keptFloats);
  }

  clearFrame(): void {
    this.at(-HISTORY_SLOTS).re.clear((HISTORY_SLOTS + MAX_SLOTS + LOOKAHEAD_SLOTS) * SLOT_STRIDE);
  }
}
