import type { ReplayGain } from '../../containers/shared/tags/tags.js';
import type { ReplayGainMode } from './options.js';

/** How long the gain takes to come down, so that it does not click. */
const DUCK_SAMPLES = 128;

/** The linear gain that the tags ask for, or as much of it as the stated peak allows. Either kind stands in for the other. */
function gainOf({ trackGain, trackPeak, albumGain, albumPeak }: ReplayGain, mode: ReplayGainMode): number {
  const isAlbum = albumGain !== undefined && (mode === 'album' || trackGain === undefined);
  const [gainDb = 0, peak] = isAlbum ? [albumGain, albumPeak ?? trackPeak] : [trackGain, trackPeak];
  return Math.min(10 ** (gainDb / 20), peak ? 1 / peak : Infinity);
}

/** Sets one item's level. ReplayGain never makes it clip: where no tag gives the true peak, the gain drops when that is met. */
export class Level {
  private replayGain: number;

  constructor(
    private readonly itemGain: number,
    tags: ReplayGain | undefined,
    mode: ReplayGainMode | undefined,
  ) {
    this.replayGain = tags && mode ? gainOf(tags, mode) : 1;
  }

  apply(samples: Float32Array): void {
    const { itemGain, replayGain: before } = this;
    if (before > 1) {
      const peak = samples.reduce((max, sample) => Math.max(max, Math.abs(sample)), 0);
      this.replayGain = Math.max(Math.min(before, 1 / peak), 1);
    }
    const { replayGain } = this;
    if (before === 1 && itemGain === 1) return;
    for (let index = 0; index < samples.length; index++) {
      const ducked = replayGain + (before - replayGain) * Math.max(1 - index / DUCK_SAMPLES, 0);
      const gain =
        ducked > replayGain ? Math.max(Math.min(ducked, 1 / Math.abs(samples[index])), replayGain) : replayGain;
      samples[index] *= gain * itemGain;
    }
  }
}
