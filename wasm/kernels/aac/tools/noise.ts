import { flipSigns, LANES, plus, scaleInto, sumOfLanes, times, zeros } from '../../common/simd';
import { Floats } from '../../common/span';
import { ChannelStream, NOISE_BOOK } from '../syntax/channel-stream';

/** Spreads every bit of each lane over the whole lane. */
function scramble(value: v128): v128 {
  const once = i32x4.mul(v128.xor(value, i32x4.shr_u(value, 16)), i32x4.splat(0x7feb352d));
  const twice = i32x4.mul(v128.xor(once, i32x4.shr_u(once, 15)), i32x4.splat(0x2c1b3c6d));
  return v128.xor(twice, i32x4.shr_u(twice, 16));
}

/** Four congruential generators side by side. The standard leaves the choice of generator open. */
@unmanaged
export class NoiseSource {
  private state: v128 = zeros();

  /** Called for every block, so that its noise does not depend on the blocks before it. */
  seed(seed: i32): void {
    this.state = scramble(i32x4.add(scramble(i32x4.splat(seed)), i32x4(1, 2, 3, 4)));
  }

  /** Perceptual noise substitution: fills each noise band at its coded energy. */
  substitute(stream: ChannelStream): void {
    if (!stream.hasNoise) return;
    const windows = stream.windows;
    for (let group = 0, index = 0; group < windows.groupCount; group++) {
      for (let band = 0; band < windows.bandCount; band++, index++) {
        if (stream.books[index] !== NOISE_BOOK) continue;
        for (let window = windows.groupStarts[group]; window < windows.groupStarts[group + 1]; window++) {
          this.fill(
            stream.spectrum.from(windows.firstLine(window, band)),
            windows.bandWidth(band),
            stream.gains[index],
          );
        }
      }
    }
  }

  /** Copies a spectrum with random signs, which keeps its colour without repeating its waveform. */
  imitate(target: Floats, source: Floats, gain: f32, count: i32): void {
    for (let line = 0; line < count; line += LANES) {
      target.setVector(line, flipSigns(times(source.vector(line), f32x4.splat(gain)), this.next()));
    }
  }

  private fill(lines: Floats, width: i32, rootOfEnergy: f32): void {
    let energies = zeros();
    for (let line = 0; line < width; line += LANES) {
      const values = f32x4.convert_i32x4_s(this.next());
      lines.setVector(line, values);
      energies = plus(energies, times(values, values));
    }
    scaleInto(lines, lines, rootOfEnergy / sqrt(sumOfLanes(energies) + 1), width);
  }

  @inline
  private next(): v128 {
    this.state = i32x4.add(i32x4.mul(this.state, i32x4.splat(1664525)), i32x4.splat(1013904223));
    return this.state;
  }
}
