import { FrameLayout } from '../syntax/windows';
import { QmfAnalysis } from './analysis';
import { CurveCodes } from './curves';
import { HighBandGenerator } from './generator';
import { CORE_BANDS, QMF_BANDS } from './matrix';
import { QmfSynthesis } from './synthesis';

/** What the elements of a stream share: its constants, tables and work areas. */
@unmanaged
export class SbrSetup {
  /** Twice the core's, even if the output is downsampled. */
  sampleRate: i32;
  slotCount: i32;
  /** Samples in a frame of output. */
  outputLength: i32;
  levelCodes: CurveCodes = new CurveCodes(false);
  balanceCodes: CurveCodes = new CurveCodes(true);
  analysis: QmfAnalysis;
  generator: HighBandGenerator = new HighBandGenerator();
  synthesis: QmfSynthesis;

  constructor(core: FrameLayout, isDownsampled: bool) {
    const slotCount = core.length / CORE_BANDS;
    const outputBands = isDownsampled ? CORE_BANDS : QMF_BANDS;
    this.sampleRate = 2 * core.sampleRate;
    this.slotCount = slotCount;
    this.outputLength = slotCount * outputBands;
    this.analysis = new QmfAnalysis(slotCount);
    this.synthesis = new QmfSynthesis(slotCount, outputBands);
  }
}
