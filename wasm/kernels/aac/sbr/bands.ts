import { allocate } from '../../common/heap';
import { Span, tableAt } from '../../common/span';
import { LIMITER_BANDS_PER_OCTAVE } from '../tables/sbr';
import { Borders } from './borders';
import { SbrHeader } from './header';
import { buildMasterTable, octavesBetween, round } from './master-table';
import { CORE_BANDS } from './matrix';

export const MAX_NOISE_BANDS = 5;
/** The standard allows five, but one of its reference streams has six. */
const MAX_PATCHES = 6;
/** Divided by the rate, this is the QMF band of 16 kHz, where a patch should end. */
const PATCH_GOAL: f64 = 2048000;

/** The frequency tables that follow from a header. */
@unmanaged
export class SbrBands {
  /** Envelope bands at each resolution. */
  high: Borders = new Borders();
  low: Borders = new Borders();
  noise: Borders = new Borders();
  limiter: Borders = new Borders();
  /** Each patch is a copy of the core's bands from its source upwards. */
  patches: Borders = new Borders();
  patchSources: Span<i32> = allocate<i32>(MAX_PATCHES + 1);
  private master: Borders = new Borders();

  /** The first QMF band that SBR makes (kx). */
  get first(): i32 {
    return this.high[0];
  }

  /** The number of QMF bands that it makes (M). */
  get width(): i32 {
    return this.high.last - this.high[0];
  }

  envelope(isHighResolution: bool): Borders {
    return isHighResolution ? this.high : this.low;
  }

  /** Builds all but the limiter's table. False if the header breaks the standard's limits. */
  build(header: SbrHeader, sampleRate: i32): bool {
    const master = this.master;
    if (!buildMasterTable(master, header, sampleRate) || header.crossoverBand >= master.count) return false;
    const first = master[header.crossoverBand];
    this.high.begin(first);
    for (let index = header.crossoverBand + 1; index <= master.count; index++) this.high.push(master[index]);
    this.low.begin(first);
    for (let index = 2 - (this.high.count & 1); index <= this.high.count; index += 2) this.low.push(this.high[index]);
    return first <= CORE_BANDS && this.buildNoiseTable(header.noiseBands) && this.buildPatches(sampleRate);
  }

  /** The low-resolution and patch borders, thinned out to a density; patch borders are the last to go. */
  buildLimiterTable(density: i32): void {
    const limiter = this.limiter;
    const patches = this.patches;
    const bandsPerOctave = tableAt<f32>(LIMITER_BANDS_PER_OCTAVE)[density];
    limiter.begin(this.first);
    if (density === 0) limiter.push(this.high.last);
    for (let border = limiter.last + 1; border <= this.high.last; border++) {
      const isPatchBorder = patches.includes(border);
      if (!this.low.includes(border) && !(isPatchBorder && border < patches.last)) continue;
      if (octavesBetween(limiter.last, border) * bandsPerOctave < 0.49) {
        if (!isPatchBorder) continue;
        if (!patches.includes(limiter.last)) limiter.count--;
      }
      limiter.push(border);
    }
  }

  private buildNoiseTable(bandsPerOctave: i32): bool {
    const low = this.low;
    const count = max(1, round(octavesBetween(low[0], low.last) * bandsPerOctave));
    if (count > MAX_NOISE_BANDS) return false;
    this.noise.begin(low[0]);
    for (let remaining = count, index = 0; remaining > 0; remaining--) {
      index += (low.count - index) / remaining;
      this.noise.push(low[index]);
    }
    return true;
  }

  private buildPatches(sampleRate: i32): bool {
    const master = this.master;
    const patches = this.patches;
    const sourceEnd = master[0];
    let goalIndex = 0;
    while (goalIndex < master.count && master[goalIndex] < round(PATCH_GOAL / sampleRate)) goalIndex++;

    patches.begin(this.first);
    for (let reach = sourceEnd, idleRounds = 0, border = 0; border !== master.last; ) {
      // Bands must move by an even distance, or their spectra would come out mirrored.
      let index = goalIndex;
      while (index > 0 && master[index] > sourceEnd - 1 + reach - ((master[index] + sourceEnd) & 1)) index--;
      border = master[index];
      if (border > patches.last) {
        const source = sourceEnd - ((border + sourceEnd) & 1) - (border - patches.last);
        if (source < 0 || patches.count > MAX_PATCHES) return false;
        this.patchSources[patches.count] = source;
        patches.push(border);
        reach = border;
        idleRounds = 0;
      } else {
        if (++idleRounds > 3) return false;
        reach = this.first;
      }
      if (master[goalIndex] - border < 3) goalIndex = master.count;
    }
    if (patches.count > 1 && patches.last - patches[patches.count - 1] < 3) patches.count--;
    return patches.count <= MAX_PATCHES;
  }
}
