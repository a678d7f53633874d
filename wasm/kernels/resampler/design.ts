// A sinc under a Kaiser window. Over 72 frames of the lower rate on each side, these two numbers keep the response
// within 0.002 dB up to 90% of the lower Nyquist frequency, and 116 dB down from that frequency on.
const KAISER_BETA: f64 = 12;
const CUTOFF_OF_NYQUIST: f64 = 0.947;

/** The modified Bessel function I0, by its power series. */
function besselI0(x: f64): f64 {
  const quarterSquare = (x * x) / 4;
  let sum: f64 = 1;
  for (let k: f64 = 1, term: f64 = 1; term > sum * 1e-12; k++) {
    term *= quarterSquare / (k * k);
    sum += term;
  }
  return sum;
}

function sinc(x: f64): f64 {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

/**
 * Writes rows of `2 * halfTaps` floats. Row r makes the output that lies `r / phaseCount` of a frame after the input
 * frame under tap `halfTaps - 1`. `bandwidth` is the lower rate over the input rate.
 */
export function designFilter(rows: usize, rowCount: i32, phaseCount: i32, halfTaps: i32, bandwidth: f64): void {
  const cutoff = CUTOFF_OF_NYQUIST * bandwidth;
  const gain = cutoff / besselI0(KAISER_BETA);
  let at = rows;
  for (let row = 0; row < rowCount; row++) {
    const centre = <f64>(halfTaps - 1) + <f64>row / <f64>phaseCount;
    for (let tap = 0; tap < 2 * halfTaps; tap++, at += sizeof<f32>()) {
      const distance = <f64>tap - centre;
      const edgeward = distance / <f64>halfTaps;
      const window = besselI0(KAISER_BETA * Math.sqrt(1 - edgeward * edgeward));
      store<f32>(at, <f32>(gain * sinc(cutoff * distance) * window));
    }
  }
}
