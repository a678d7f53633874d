import { Bits } from '../../common/bits';
import { allocate } from '../../common/heap';
import { Span } from '../../common/span';
import { MAX_NOISE_BANDS, SbrBands } from './bands';
import { CurveCodes, Curves } from './curves';
import { Grid, MAX_ENVELOPES } from './grid';
import { QMF_BANDS } from './matrix';

const MAX_ENVELOPE_VALUE = 127;
const MAX_NOISE_VALUE = 30;

/** What an SBR payload says about one channel. */
@unmanaged
export class SbrChannelData {
  grid: Grid = new Grid();
  envelopes: Curves = new Curves(MAX_ENVELOPES, MAX_ENVELOPE_VALUE);
  noiseFloors: Curves = new Curves(2, MAX_NOISE_VALUE);
  /** By noise band: how strongly the copied bands are whitened. */
  inverseFilteringModes: Span<u8> = allocate<u8>(MAX_NOISE_BANDS);
  /** By high-resolution band. */
  addsSinusoid: Span<bool> = allocate<bool>(QMF_BANDS);

  constructor(private bands: SbrBands) {}

  get isSound(): bool {
    return this.envelopes.areSound && this.noiseFloors.areSound;
  }

  readDirections(): void {
    this.envelopes.readDirections(this.grid.envelopeCount);
    this.noiseFloors.readDirections(this.grid.floorCount);
  }

  readModes(): void {
    for (let band = 0; band < this.bands.noise.count; band++) this.inverseFilteringModes[band] = Bits.read(2) as u8;
  }

  readEnvelopes(codes: CurveCodes): void {
    const grid = this.grid;
    const code = grid.isCoarse ? codes.coarseEnvelope : codes.fineEnvelope;
    for (let envelope = 0; envelope < grid.envelopeCount; envelope++) {
      this.envelopes.read(envelope, this.bands.envelope(grid.isHighResolution[envelope]), code, codes.step);
    }
  }

  readNoiseFloors(codes: CurveCodes): void {
    for (let floor = 0; floor < this.grid.floorCount; floor++) {
      this.noiseFloors.read(floor, this.bands.noise, codes.noiseFloor, codes.step);
    }
  }

  readSinusoids(): void {
    const hasAny = Bits.flag();
    for (let band = 0; band < this.bands.high.count; band++) this.addsSinusoid[band] = hasAny && Bits.flag();
  }

  /** After a frame that was lost, differences along time would give wrong levels. */
  loseReferences(): void {
    this.envelopes.loseReference();
    this.noiseFloors.loseReference();
    this.grid.transientEnvelope = -1;
  }
}
