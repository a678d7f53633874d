import { besselI0 } from '../../common/bessel';
import { Floats } from '../../common/span';

// A sinc under a Kaiser window. Over 72 frames of the lower rate on each side, these two numbers keep the response
// within 0.002 dB up to 90% of the lower Nyquist frequency, and 116 dB down from that frequency on.
const KAISER_BETA: f64 = 12;
const CUTOFF_OF_NYQUIST: f64 = 0.947;

function sinc(x: f64): f64 {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

/** The tap at `distance` frames from the centre, for a cut at `cutoff` times the input's Nyquist frequency. */
function tapAt(distance: f64, halfTaps: i32, cutoff: f64): f64 {
  const edgeward = distance / <f64>halfTaps;
  return cutoff * sinc(cutoff * distance) * besselI0(KAISER_BETA * Math.sqrt(1 - edgeward * edgeward));
}

/**
 * Writes rows of `2 * halfTaps` floats. Row r makes the output that lies `r / phaseCount` of a frame after the input
 * frame under tap `halfTaps - 1`. `bandwidth` is the lower rate over the input rate.
 */
export function designFilter(rows: usize, rowCount: i32, phaseCount: i32, halfTaps: i32, bandwidth: f64): void {
  const gain = 1 / besselI0(KAISER_BETA);
  const tapCount = 2 * halfTaps;
  for (let row = 0; row < rowCount; row++) {
    const taps = changetype<Floats>(rows).from(row * tapCount);
    const mirrorRow = phaseCount - row;
    if (mirrorRow < row) {
      const mirror = changetype<Floats>(rows).from(mirrorRow * tapCount);
      for (let tap = 0; tap < tapCount; tap++) taps[tap] = mirror[tapCount - 1 - tap];
      continue;
    }
    const centre = <f64>(halfTaps - 1) + <f64>row / <f64>phaseCount;
    for (let tap = 0; tap < tapCount; tap++) {
      taps[tap] = <f32>(gain * tapAt(<f64>tap - centre, halfTaps, CUTOFF_OF_NYQUIST * bandwidth));
    }
  }
}

/** Writes the taps at the odd distances from the centre, farthest first. The others are 0, and the centre's is a half. */
export function designHalfBand(taps: usize, halfTaps: i32): void {
  const gain = 1 / besselI0(KAISER_BETA);
  for (let index = 0; index < halfTaps / 2; index++) {
    changetype<Floats>(taps)[index] = <f32>(gain * tapAt(halfTaps - 1 - 2 * index, halfTaps, 0.5));
  }
}
