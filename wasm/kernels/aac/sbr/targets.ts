// Dequantises an envelope and its noise floor, and spreads them over the QMF bands.
import { allocate } from '../../common/heap';
import { Floats, Span } from '../../common/span';
import { Borders } from './borders';
import { PADDED_BANDS } from './matrix';
import { SbrPayload } from './payload';

/** All in half octaves. The largest energy is far above any audio, and keeps sums of energies finite. */
const ENERGY_OFFSET = 12;
const NOISE_OFFSET = 12;
const BALANCE_OFFSET = 24;
const MAX_LEVEL = 132;

/** 2^(halfOctaves/2) */
function power(halfOctaves: i32): f32 {
  const mantissa: f32 = halfOctaves & 1 ? Mathf.SQRT2 : 1;
  return reinterpret<f32>(reinterpret<i32>(mantissa) + ((halfOctaves >> 1) << 23));
}

/** The factor that turns a coupled pair's level into one channel's. */
function share(balance: i32, isRight: bool): f32 {
  const ratio = power(BALANCE_OFFSET - balance);
  return (isRight ? 2 * ratio : 2) / (1 + ratio);
}

function spread(target: Floats, bands: Borders, index: i32, value: f32): void {
  for (let band = bands[index]; band < bands[index + 1]; band++) target[band] = value;
}

/** What one envelope of a channel should sound like, by QMF band. */
@unmanaged
export class Targets {
  energies: Floats = allocate<f32>(PADDED_BANDS);
  /** Noise over the copied signal. */
  noiseRatios: Floats = allocate<f32>(PADDED_BANDS);
  /** It also tells the next frame which sinusoids were already sounding. */
  hasSinusoid: Span<bool> = allocate<bool>(PADDED_BANDS);
  private hadSinusoid: Span<bool> = allocate<bool>(PADDED_BANDS);

  constructor(
    private payload: SbrPayload,
    private isRight: bool,
  ) {}

  load(envelope: i32): void {
    const payload = this.payload;
    const own = this.isRight ? payload.right : payload.left;
    const levels = payload.isCoupled ? payload.left : own;
    const grid = own.grid;

    const bands = payload.bands.envelope(grid.isHighResolution[envelope]);
    const step = grid.isCoarse ? 2 : 1;
    for (let index = 0; index < bands.count; index++) {
      let energy = power(min(ENERGY_OFFSET + step * levels.envelopes.at(envelope)[index], MAX_LEVEL));
      if (payload.isCoupled) energy *= share(step * payload.right.envelopes.at(envelope)[index], this.isRight);
      spread(this.energies, bands, index, energy);
    }

    const floor = grid.floorOf(envelope);
    for (let index = 0; index < payload.bands.noise.count; index++) {
      let ratio = power(NOISE_OFFSET - 2 * levels.noiseFloors.at(floor)[index]);
      if (payload.isCoupled) ratio *= share(2 * payload.right.noiseFloors.at(floor)[index], this.isRight);
      spread(this.noiseRatios, payload.bands.noise, index, ratio);
    }

    // A new sinusoid waits for the frame's transient.
    const high = payload.bands.high;
    if (envelope === 0) this.hadSinusoid.copyFrom(this.hasSinusoid, PADDED_BANDS);
    this.hasSinusoid.clear(PADDED_BANDS);
    for (let index = 0; index < high.count; index++) {
      if (!own.addsSinusoid[index]) continue;
      const middle = (high[index] + high[index + 1]) >> 1;
      this.hasSinusoid[middle] = envelope >= grid.transientEnvelope || this.hadSinusoid[middle];
    }
  }
}
